// A package registry lists Size releases by name and newest version, and charts the current ones.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 150000
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

typedef struct { char name[10]; unsigned char version[3], stage; int loads; } Release;
static const char *syllables[] = {"ka", "lo", "mi", "net", "par", "qu", "ro", "sys", "tor", "ux", "vi", "web", "zip", "db", "io", "fmt"};
static const char *stages[] = {"alpha", "beta", "rc", "final"};
static Release all[SIZE], listing[SIZE];
static int order[SIZE], current[SIZE], tmp[SIZE];

static inline int listedbefore(const Release *a, const Release *b) {
  int c = strcmp(a->name, b->name);
  if (c) return c < 0;
  c = memcmp(a->version, b->version, 3);
  return c ? c > 0 : a->stage >= b->stage;
}
static inline int morepopular(const Release *a, const Release *b) {
  return a->loads != b->loads ? a->loads > b->loads : memcmp(b->version, a->version, 3) <= 0;
}
// A stable merge sort of indices, with the comparison inlined.
#define DEFINE_SORT(name, before) \
  static void name(const Release *r, int *a, int n) { \
    if (n < 2) return; \
    int h = n / 2, i = 0, j = h, k = 0; \
    name(r, a, h); name(r, a + h, n - h); \
    memcpy(tmp, a, h * sizeof *a); \
    while (i < h && j < n) a[k++] = before(r + tmp[i], r + a[j]) ? tmp[i++] : a[j++]; \
    while (i < h) a[k++] = tmp[i++]; \
  }
DEFINE_SORT(sortlisting, listedbefore)
DEFINE_SORT(sortpopular, morepopular)

static void label(const char *pre, const Release *r) {
  printf("%s%s %d.%d.%d-%s %d\n", pre, r->name, r->version[0], r->version[1], r->version[2], stages[r->stage], r->loads);
}
int main(void) {
  for (int i = 0; i < SIZE; i++) {
    int a = noise(i, 1), b = noise(i, 2);
    all[i] = (Release){"", {b % 4, b / 4 % 12, b / 48 % 10}, b / 480 % 4, noise(i, 3) % 5000};
    stpcpy(stpcpy(stpcpy(all[i].name, syllables[a % 16]), syllables[a / 16 % 16]), syllables[a / 256 % 16]);
    order[i] = i;
  }
  sortlisting(all, order, SIZE);
  int n = 0;
  for (int i = 0; i < SIZE; i++) {
    listing[i] = all[order[i]];
    order[i] = i;
    if (!i || strcmp(listing[i].name, listing[i - 1].name)) current[n++] = i;
  }
  sortpopular(listing, order, SIZE);
  sortpopular(listing, current, n);
  printf("packages %d\n", n);
  label("first ", listing);
  for (int i = 0; i < 3; i++) label("", listing + current[i]);
  long a = 0, b = 0;
  for (long i = 0; i < SIZE; i++) a += (i + 1) * listing[i].loads, b += (i + 1) * order[i] % 1000003;
  printf("listing %ld\nchart %ld\n", a % MOD, b % MOD);
}
