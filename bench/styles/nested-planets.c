#include <math.h>
#include <stdio.h>
int main(void) {
  double p[5][3], v[5][3] = {0};
  for (int i = 0; i < 15; i++) p[i / 3][i % 3] = i * i % 17 / 2.;
  for (long turn = 0; turn < 300000; turn++) {
    for (int i = 0; i < 5; i++)
      for (int j = 0; j < i; j++) {
        double d[3] = {p[i][0] - p[j][0], p[i][1] - p[j][1], p[i][2] - p[j][2]};
        double r2 = d[0] * d[0] + d[1] * d[1] + d[2] * d[2] + 4, k = 0.0001 / (r2 * sqrt(r2));
        for (int c = 0; c < 3; c++) v[i][c] -= d[c] * k, v[j][c] += d[c] * k;
      }
    for (int i = 0; i < 15; i++) p[i / 3][i % 3] += v[i / 3][i % 3] * 0.0001;
  }
  printf("%.0f %.0f %.0f\n", floor(p[0][0] * 100), floor(p[0][1] * 100), floor(p[0][2] * 100));
}
