// Four lifts serve an office block for Size ticks.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 1000000
static unsigned long lehmer = 20240607;
static inline int roll(unsigned n) { lehmer = lehmer * 48271 % 2147483647; return (unsigned)lehmer % n; }

enum { FLOORS = 16, CAPACITY = 8, LOBBY = 12 };
typedef struct { int goal, came; } Person;
typedef struct { int level, heading, doors, n; Person riders[CAPACITY]; } Lift;
static Person waiting[FLOORS][LOBBY];
static int nwaiting[FLOORS];
static long served, delay, worst, stairs, moves, check;

static void arrive(int now) {
  int start = roll(3) == 0 ? 0 : roll(FLOORS), goal = (start + 1 + roll(FLOORS - 1)) % FLOORS;
  if (nwaiting[start] >= LOBBY) stairs++;
  else waiting[start][nwaiting[start]++] = (Person){goal, now};
}
static void alight(Person p, int now) {
  long t = now - p.came;
  served++, delay += t;
  if (t > worst) worst = t;
  check = (check * 31 + t * FLOORS + p.goal) % MOD;
}
static int called(int level, int heading) {
  for (int f = level + heading; f >= 0 && f < FLOORS; f += heading) if (nwaiting[f]) return 1;
  return 0;
}
static void advance(Lift *l, int now) {
  if (l->doors) { l->doors--; return; }
  int n = 0, staying = 0, busy = 0;
  for (int i = 0; i < l->n; i++)
    if (l->riders[i].goal == l->level) alight(l->riders[i], now), busy = 1;
    else l->riders[n++] = l->riders[i];
  Person *w = waiting[l->level];
  for (int i = 0; i < nwaiting[l->level]; i++)
    if ((w[i].goal - l->level) * l->heading > 0 && n < CAPACITY) l->riders[n++] = w[i], busy = 1;
    else w[staying++] = w[i];
  nwaiting[l->level] = staying, l->n = n;
  if (busy) l->doors = 2;
  else if (n || called(l->level, l->heading)) l->level += l->heading, moves++;
  else l->heading = -l->heading;
}
int main(void) {
  Lift lifts[4];
  for (int k = 0; k < 4; k++) lifts[k] = (Lift){.level = k * 4, .heading = 1};
  for (int now = 0; now < SIZE; now++) {
    if (roll(100) < (now % 2000 < 400 ? 90 : 35)) arrive(now);
    for (int k = 0; k < 4; k++) advance(lifts + k, now);
  }
  printf("served %ld took the stairs %ld\nticks spent %ld worst %ld\nfloors travelled %ld\ncheck %ld\n", served, stairs, delay, worst, moves, check);
}
