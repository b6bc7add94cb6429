// A spelling corrector learns word counts from a corpus, and corrects Size typed words.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 15000
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

enum { BITS = 16, SLOTS = 1 << BITS };
typedef union { struct { char s[15]; unsigned char n; }; unsigned long q[2]; } Word;  // padded with zeros
typedef struct { Word key[SLOTS]; int value[SLOTS], used; } Table;
static Table counts, unknown;

static inline unsigned slot(const Table *t, Word w) {
  unsigned h = (w.q[0] ^ w.q[1] * 0xC2B2AE3D27D4EB4FUL) * 0x9E3779B97F4A7C15UL >> (64 - BITS);
  while (t->key[h].n && (t->key[h].q[0] != w.q[0] || t->key[h].q[1] != w.q[1])) h = (h + 1) % SLOTS;
  return h;
}
static void bump(Table *t, Word w) { unsigned h = slot(t, w); if (!t->value[h]++) t->key[h] = w, t->used++; }
static inline int frequency(Word w) { return counts.value[slot(&counts, w)]; }
static Word usedword(int i) {
  int k = (noise(i, 3) % 30000) * (noise(i, 4) % 30000) / 30000;
  Word w = {.q = {0, 0}};
  w.n = noise(k, 1) % 6 + 4;
  for (int j = 0; j < w.n; j++) w.s[j] = 'a' + noise(k * 10 + j, 2) % 26;
  return w;
}
static Word without(Word w, int p) { memmove(w.s + p, w.s + p + 1, w.n - p); w.n--; return w; }
static Word with(Word w, int p, char c) { memmove(w.s + p + 1, w.s + p, w.n - p); w.s[p] = c; w.n++; return w; }
static Word typed(int i) {
  Word w = usedword(i + 500000), r = w;
  int p = noise(i, 5) % w.n, c = 'a' + noise(i, 6) % 26;
  switch (noise(i, 7) % 5) {
    case 0: return w;
    case 1: return without(w, p);
    case 2: return with(w, p, c);
    case 3: w.s[p] = c; return w;
  }
  for (int j = 0; j < w.n; j++) r.s[j] = w.s[w.n - 1 - j];
  return r;
}
static Word correct(Word w) {
  if (frequency(w)) return w;
  Word best = w, g;
  int most = 0;
#define TRY(x) do { int f = frequency(x); if (f > most) most = f, best = x; } while (0)
  for (int p = 0; p <= w.n; p++) {
    if (p < w.n) {
      g = without(w, p); TRY(g);
      g = w;
      for (char c = 'a'; c <= 'z'; c++) { g.s[p] = c; TRY(g); }
    }
    if (p + 1 < w.n) { g = w; g.s[p] = w.s[p + 1]; g.s[p + 1] = w.s[p]; TRY(g); }
    g = with(w, p, 'a');
    for (char c = 'a'; c <= 'z'; c++) { g.s[p] = c; TRY(g); }
  }
  return best;
}
int main(void) {
  static Word fixed[SIZE];
  for (int i = 0; i < 200000; i++) bump(&counts, usedword(i));
  long changed = 0, check = 0;
#pragma omp parallel for reduction(+ : changed)
  for (int i = 0; i < SIZE; i++) {
    Word w = typed(i);
    fixed[i] = correct(w);
    changed += memcmp(&w, fixed + i, sizeof w) != 0;
  }
  for (int i = 0; i < SIZE; i++) {
    int f = frequency(fixed[i]), s = 0;
    if (!f) bump(&unknown, fixed[i]);
    for (int j = 0; j < fixed[i].n; j++) s += fixed[i].s[j] * (j + 1);
    check = (check * 31 + s + f) % MOD;
  }
  printf("vocabulary %d\ncorrected %ld\nunknown %d\ncheck %ld\n", counts.used, changed, unknown.used, check);
}
