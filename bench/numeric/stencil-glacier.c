// Growth of a mountain ice cap by the shallow-ice approximation, on a staggered grid.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
enum { N = 256, STEPS = 2000 };
static double bed[N][N], ice[N][N], s[N][N], d[N][N];
int main(void) {
    const double dx = 200, dt = 0.02, gam = 2.8e-5, snow = 1500;
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            double x = i / (N - 1.0), y = j / (N - 1.0);
            bed[i][j] = 600 + 1500 * (sin(M_PI * x) * sin(M_PI * y)) + 120 * (sin(23 * x) * cos(17 * y));
            ice[i][j] = fmax((bed[i][j] - snow) * 0.2, 0);
        }
#pragma omp parallel
    for (int t = 0; t < STEPS; t++) {
#pragma omp for
        for (int i = 0; i < N; i++)
            for (int j = 0; j < N; j++) s[i][j] = bed[i][j] + ice[i][j];
#pragma omp for
        for (int i = 0; i < N - 1; i++)
            for (int j = 0; j < N - 1; j++) {
                double sx = (s[i+1][j+1] - s[i][j+1] + (s[i+1][j] - s[i][j])) * (0.5 / dx);
                double sy = (s[i+1][j+1] - s[i+1][j] + (s[i][j+1] - s[i][j])) * (0.5 / dx);
                double h = (ice[i+1][j+1] + ice[i+1][j] + (ice[i][j+1] + ice[i][j])) * 0.25, h2 = h * h;
                double v = gam * (h2 * h2 * h) * (sx * sx + sy * sy);
                d[i][j] = v < 1.5e5 ? v : 1.5e5;
            }
#pragma omp for
        for (int i = 1; i < N - 1; i++)
            for (int j = 1; j < N - 1; j++) {
                double c = s[i][j];
                double q = (d[i][j] + d[i][j-1]) * (s[i+1][j] - c) - (d[i-1][j] + d[i-1][j-1]) * (c - s[i-1][j])
                         + (d[i][j] + d[i-1][j]) * (s[i][j+1] - c) - (d[i][j-1] + d[i-1][j-1]) * (c - s[i][j-1]);
                double b = (c - snow) * 0.01;
                double h = ice[i][j] + dt * (q * (0.5 / (dx * dx)) + (b < 3 ? b : 3));
                ice[i][j] = h > 0 ? h : 0;
            }
    }
    double vol = 0, top = 0; long cells = 0;
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) { vol += ice[i][j]; top = fmax(top, ice[i][j]); cells += ice[i][j] > 1; }
    printf("volume %.6e\nthickest %.6e\ncells %ld\n", vol * dx * dx, top, cells);
}
