// Driving times from Size ambulance stations to every junction of a town, by Dijkstra with a heap.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 80
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

enum { SIDE = 150, N = SIDE * SIDE, NEVER = 1000000000 };
typedef struct { int to, seconds; } Road;
typedef struct { int time, at; } Entry;
static Road roads[5 * N];
static int start[N + 1], drives[SIZE][N];

static inline void push(Entry *h, int *n, Entry e) {
  int i = (*n)++;
  for (; i && h[(i - 1) / 2].time > e.time; i = (i - 1) / 2) h[i] = h[(i - 1) / 2];
  h[i] = e;
}
static inline Entry pop(Entry *h, int *np) {
  int n = --*np, i = 0;
  Entry top = h[0], e = h[n];
  for (int c; (c = 2 * i + 1) < n; i = c) {
    c += c + 1 < n && h[c + 1].time < h[c].time;
    if (e.time <= h[c].time) break;
    h[i] = h[c];
  }
  h[i] = e;
  return top;
}
static void timesfrom(int station, int *best) {
  Entry *heap = malloc(5 * N * sizeof *heap);
  int n = 0;
  for (int j = 0; j < N; j++) best[j] = NEVER;
  best[station] = 0;
  push(heap, &n, (Entry){0, station});
  while (n) {
    Entry e = pop(heap, &n);
    if (e.time != best[e.at]) continue;
    for (int k = start[e.at]; k < start[e.at + 1]; k++) {
      int t = e.time + roads[k].seconds, to = roads[k].to;
      if (t < best[to]) best[to] = t, push(heap, &n, (Entry){t, to});
    }
  }
  free(heap);
}
int main(void) {
  static const int dr[] = {0, 1, 0, -1}, dc[] = {1, 0, -1, 0};
  int m = 0;
  for (int j = 0; j < N; j++) {
    for (int k = 0; k < 4; k++) {
      int r = j / SIDE + dr[k], c = j % SIDE + dc[k], n = noise(j * 4 + k, 1);
      if (r >= 0 && c >= 0 && r < SIDE && c < SIDE && n % 8) roads[m++] = (Road){r * SIDE + c, n / 8 % 50 + 10};
    }
    if (noise(j, 2) % 200 == 0) roads[m++] = (Road){noise(j, 3) % N, 400};
    start[j + 1] = m;
  }
#pragma omp parallel for schedule(dynamic)
  for (int s = 0; s < SIZE; s++) timesfrom(noise(s, 4) % N, drives[s]);
  static int response[N];
  long reached = 0, slowest = 0, total = 0, within = 0, check = 0;
  memcpy(response, drives[0], sizeof response);
  for (int s = 0; s < SIZE; s++) {
    long sum = 0;
    for (int j = 0; j < N; j++) { sum += drives[s][j]; if (drives[s][j] < response[j]) response[j] = drives[s][j]; }
    check = (check + (s + 1) * sum) % MOD;
  }
  for (int j = 0; j < N; j++)
    if (response[j] < NEVER) {
      reached++, total += response[j], within += response[j] <= 480;
      if (response[j] > slowest) slowest = response[j];
    }
  printf("roads %d reached %ld\nslowest %ld total %ld\nwithin eight minutes %ld\ncheck %ld\n", m, reached, slowest, total, within, check);
}
