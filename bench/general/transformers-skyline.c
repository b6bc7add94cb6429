// The skylines of Size streets, by divide and conquer, with home-made transformers.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 400
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

enum { N = 2000 };
typedef struct { int left, right, height; } Building;
typedef struct { int x, h; } Point;

static int overlay(const Point *a, int na, const Point *b, int nb, Point *out) {
  int i = 0, j = 0, ha = 0, hb = 0, level = 0, n = 0;
  while (i < na && j < nb) {
    int x = a[i].x < b[j].x ? a[i].x : b[j].x;
    if (a[i].x == x) ha = a[i++].h;
    if (b[j].x == x) hb = b[j++].h;
    int h = ha > hb ? ha : hb;
    if (h != level) out[n++] = (Point){x, level = h};
  }
  while (i < na) out[n++] = a[i++];
  while (j < nb) out[n++] = b[j++];
  return n;
}
static int skyline(const Building *b, int n, Point *out, Point *tmp) {
  if (n == 1) { out[0] = (Point){b->left, b->height}; out[1] = (Point){b->right, 0}; return 2; }
  int half = n / 2, na = skyline(b, half, tmp, out), nb = skyline(b + half, n - half, tmp + 2 * half, out);
  return overlay(tmp, na, tmp + 2 * half, nb, out);
}
int main(void) {
  static Point lines[SIZE][2 * N];
  static int len[SIZE];
#pragma omp parallel for
  for (int s = 0; s < SIZE; s++) {
    Building b[N];
    Point tmp[2 * N];
    for (int k = 0; k < N; k++) {
      int i = s * N + k, left = noise(i, 1) % 40000;
      b[k] = (Building){left, left + 5 + noise(i, 2) % 60, noise(i, 3) % 200 + 10};
    }
    len[s] = skyline(b, N, lines[s], tmp);
  }
  long points = 0, area = 0, gaps = 0, check = 0;
  int width = 0, height = 0;
  for (int s = 0; s < SIZE; s++) {
    Point *p = lines[s];
    points += len[s];
    for (int k = 0; k + 1 < len[s]; k++) {
      int w = p[k + 1].x - p[k].x, h = p[k].h;
      area += w * h;
      gaps += h == 0;
      if (w * h > width * height) width = w, height = h;
    }
    for (int k = 0; k < len[s]; k++) check = (check * 31 + p[k].x * 7 + p[k].h) % MOD;
  }
  printf("points %ld\narea %ld\ngaps %ld\nlargest wall %d by %d\ncheck %ld\n", points, area, gaps, width, height, check);
}
