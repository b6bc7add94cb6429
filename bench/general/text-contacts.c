// Cleans an untidy address book of Size lines: names, e-mail addresses and telephone numbers.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 400000
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

static const char *given[] = {"anna", "BJORN", "Carla", "dmitri", "ELIN", "farid", "Greta", "hugo", "inGrid", "jonas", "KARI"};
static const char *family[] = {"berg", "LINDQVIST", "van dijk", "Okafor", "de la cruz", "NOVAK", "tanaka", "Smith", "haugen"};
static const char *domains[] = {"example.com", "Mail.Example.org", "post.example.net", "EXAMPLE.no", "localhost", "example..com", "shop.example.se"};
static inline char *put(char *p, const char *s) { while (*s) *p++ = *s++; return p; }
static inline char *copy(char *p, const char *s, int n) { memcpy(p, s, n); return p + n; }
static inline char *number(char *p, unsigned n) {
  char d[10];
  int k = 0;
  do d[k++] = '0' + n % 10; while (n /= 10);
  while (k) *p++ = d[--k];
  return p;
}
static inline int letter(char c) { return c >= 'a' && c <= 'z'; }
static inline int digit(char c) { return c >= '0' && c <= '9'; }
static inline char lower(char c) { return c >= 'A' && c <= 'Z' ? c + 32 : c; }

static char *entry(char *p, int i) {
  int a = noise(i, 1), b = noise(i, 2), area = b % 800 + 200;
  p = put(copy(p, "  ", a % 3), given[a % 11]);
  p = put(put(copy(p, "  ", b % 2 + 1), family[a / 11 % 9]), " ; ");
  p = put(number(put(p, given[a % 11]), b % 1000), b % 13 ? "@" : " at ");
  p = put(put(p, domains[a / 99 % 7]), ";");
  switch (a / 693 % 4) {
    case 0: p = put(number(put(p, "("), area), ") 555-"); break;
    case 1: p = put(number(p, area), ".555."); break;
    case 2: p = put(number(put(p, "+1 "), area), " 555 "); break;
    default: p = put(p, "555-");
  }
  return put(number(p, b / 800 % 9000 + 1000), "\n");
}
// ^ *([a-z0-9._]+)@(([a-z0-9]+\.)+[a-z]{2,4}) *$ by hand: gives the address, and its length in *n.
static const char *matchmail(const char *s, int *n) {
  while (*s == ' ') s++;
  const char *start = s, *label;
  while (letter(*s) || digit(*s) || *s == '.' || *s == '_') s++;
  if (s == start || *s++ != '@') return 0;
  int dots = 0, digits;
  for (;; s++, dots++) {
    for (label = s, digits = 0; letter(*s) || digit(*s); s++) digits |= digit(*s);
    if (s == label) return 0;
    if (*s != '.') break;
  }
  if (!dots || digits || s - label < 2 || s - label > 4) return 0;
  *n = s - start;
  while (*s == ' ') s++;
  return *s ? 0 : start;
}
int main(void) {
  char *book = malloc(SIZE * 80L), *end = book, *clean = malloc(SIZE * 80L), *out = clean, *last = clean;
  for (int i = 0; i < SIZE; i++) end = entry(end, i);
  long kept = 0, rejected = 0, nophone = 0, check = 0;
  for (char *line = book, *eol; line < end; line = eol + 1) {
    eol = memchr(line, '\n', end - line);
    char *s1 = memchr(line, ';', eol - line), *s2 = memchr(s1 + 1, ';', eol - s1 - 1), mail[80], digits[80], *d = digits;
    int n = 0, nd = 0;
    for (char *p = s1 + 1; p < s2; p++) mail[n++] = lower(*p);
    mail[n] = 0;
    const char *address = matchmail(mail, &n);
    if (!address) { rejected++; continue; }
    last = out;
    for (char *p = line; p < s1;) {
      if (*p == ' ') { p++; continue; }
      *out++ = letter(*p) ? *p - 32 : *p;
      for (p++; p < s1 && *p != ' '; p++) *out++ = lower(*p);
      *out++ = ' ';
    }
    out = put(copy(put(out, "<"), address, n), "> ");
    for (char *p = s2 + 1; p < eol; p++) if (digit(*p)) digits[nd++] = *p;
    if (nd == 11 && *d == '1') d++, nd--;
    if (nd == 10) out = copy(put(copy(put(copy(out, d, 3), "-"), d + 3, 3), "-"), d + 6, 4);
    else out = put(out, "none"), nophone++;
    int sum = 0;
    for (int j = 0; j < out - last; j++) sum += last[j] * (j + 1);
    *out++ = 0;
    kept++;
    check = (check * 31 + sum) % MOD;
  }
  printf("read %ld characters\nkept %ld rejected %ld without phone %ld\n%s\ncheck %ld\n", (long)(end - book), kept, rejected, nophone, last, check);
}
