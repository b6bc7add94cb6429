#include <stdio.h>
enum { N = 600000 };
long a[N];
static void swap(long i, long j) { long held = a[i]; a[i] = a[j], a[j] = held; }
static void sift(long root, long size) {
  while (2 * root + 1 < size) {
    long child = 2 * root + 1;
    if (child + 1 < size && a[child] < a[child + 1]) child++;
    if (a[root] >= a[child]) return;
    swap(root, child), root = child;
  }
}
int main(void) {
  for (long i = 0; i < N; i++) a[i] = i * i % 999983;
  for (long i = N / 2 - 1; i >= 0; i--) sift(i, N);
  for (long size = N - 1; size > 0; size--) swap(0, size), sift(0, size);
  printf("%ld\n", a[300000]);
}
