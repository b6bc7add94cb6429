#include <stdio.h>
long n = 12;
char taken[12], rising[24], falling[24];
static long queens(long row) {
  if (row == n) return 1;
  long found = 0;
  for (long c = 0; c < n; c++)
    if (!(taken[c] || rising[row + c] || falling[row - c + n])) {
      taken[c] = rising[row + c] = falling[row - c + n] = 1;
      found += queens(row + 1);
      taken[c] = rising[row + c] = falling[row - c + n] = 0;
    }
  return found;
}
int main(void) { printf("%ld\n", queens(0)); }
