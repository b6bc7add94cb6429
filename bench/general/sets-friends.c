// People you may know: for each of Size members, the friend of a friend with most in common.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 50000
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

typedef struct { int n, item[15]; } Set;
static Set friends[SIZE], likes[SIZE];
static char banned[SIZE], picked[SIZE];
static int picks[SIZE];
static inline int has(const Set *s, int x) { for (int i = 0; i < s->n; i++) if (s->item[i] == x) return 1; return 0; }
static inline void add(Set *s, int x) { if (!has(s, x)) s->item[s->n++] = x; }

int main(void) {
#pragma omp parallel for
  for (int m = 0; m < SIZE; m++) {
    for (int k = 0, n = noise(m, 1) % 10 + 6; k < n; k++) {
      int f = (m + noise(m * 16 + k, 2) % 120 - 60 + SIZE) % SIZE;
      if (f != m) add(friends + m, f);
    }
    for (int k = 0; k < 6; k++) add(likes + m, noise(m * 8 + k, 3) % 40);
    banned[m] = noise(m, 4) % 25 == 0;
  }
  long considered = 0, points = 0, suggested = 0, never = 0, already = 0, check = 0;
#pragma omp parallel reduction(+ : considered, points)
  {
    // Sets as stamps: x is in the set of member m when its stamp is m + 1.
    int *seen = calloc(SIZE, sizeof(int)), *mine = calloc(SIZE, sizeof(int)), liked[40] = {0};
#pragma omp for
    for (int m = 0; m < SIZE; m++) {
      int stamp = m + 1, best = -1, pick = m;
      const Set *f = friends + m;
      seen[m] = stamp;
      for (int i = 0; i < f->n; i++) seen[f->item[i]] = mine[f->item[i]] = stamp;
      for (int i = 0; i < likes[m].n; i++) liked[likes[m].item[i]] = stamp;
      for (int i = 0; i < f->n; i++) {
        const Set *g = friends + f->item[i];
        for (int j = 0; j < g->n; j++) {
          int s = g->item[j], score = 0;
          if (seen[s] == stamp || banned[s]) continue;
          seen[s] = stamp;
          considered++;
          for (int k = 0; k < friends[s].n; k++) score += 3 * (mine[friends[s].item[k]] == stamp);
          for (int k = 0; k < likes[s].n; k++) score += liked[likes[s].item[k]] == stamp;
          if (score > best) best = score, pick = s;
        }
      }
      picks[m] = pick;
      if (best > 0) points += best;
    }
    free(seen); free(mine);
  }
  for (int m = 0; m < SIZE; m++) {
    picked[picks[m]] = 1;
    already += has(friends + picks[m], m);
    check += (long)(m % 1000 + 1) * picks[m];
  }
  for (int m = 0; m < SIZE; m++) suggested += picked[m], never += !picked[m] && !banned[m];
  printf("considered %ld\naffinity %ld\nsuggested %ld\nnever suggested %ld\nfollow already %ld\ncheck %ld\n",
         considered, points, suggested, never, already, check % MOD);
}
