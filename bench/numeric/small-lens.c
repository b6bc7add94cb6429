// Spot sizes of a Cooke triplet, by tracing skew rays through six spherical surfaces.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
enum { SIDE = 1400 };
static const double surf[6][3] = {{0, 22.01359, 1.62041}, {3.25896, -435.76044, 1}, {9.26651, -22.21328, 1.62004},
    {10.26648, 20.29192, 1}, {15.01689, 79.6836, 1.62041}, {17.96897, -18.39533, 1}};
static double ax[SIDE * SIDE], ay[SIDE * SIDE], hx[SIDE * SIDE], hy[SIDE * SIDE];
int main(void) {
    const double pupil = 4, film = 60.17675, degrees[] = {5, 12, 20};
    double tick[SIDE]; int n = 0;
    for (int i = 0; i < SIDE; i++) tick[i] = ((i + 0.5) / SIDE * 2 - 1) * pupil;
    for (int i = 0; i < SIDE; i++) for (int j = 0; j < SIDE; j++)
        if (tick[i] * tick[i] + tick[j] * tick[j] <= pupil * pupil) ax[n] = tick[i], ay[n++] = tick[j];
    printf("rays %d\n", n);
    for (int f = 0; f < 3; f++) {
        double a = degrees[f] * M_PI / 180, by = sin(a), bz = cos(a), cx = 0, cy = 0, spot = 0;
#pragma omp parallel for simd reduction(+:cx, cy)
        for (int i = 0; i < n; i++) {
            double x = ax[i], y = ay[i] - 15 * by, z = 11.5 - 15 * bz, u = 0, v = by, w = bz, index = 1;
#pragma GCC unroll 6
            for (int s = 0; s < 6; s++) {
                double r = surf[s][1], c = surf[s][0] + r, oz = z - c, k = 1 / r, mu = index / surf[s][2];
                double along = x * u + y * v + oz * w, root = sqrt(along * along - (x * x + y * y + oz * oz) + r * r);
                double t = r > 0 ? -along - root : root - along;
                x += t * u; y += t * v; z += t * w;
                double nx = x * k, ny = y * k, nz = (z - c) * k, ci = -(u * nx + v * ny + w * nz);
                double g = mu * ci - sqrt(1 - mu * mu * (1 - ci * ci));
                u = mu * u + g * nx; v = mu * v + g * ny; w = mu * w + g * nz;
                index = surf[s][2];
            }
            double t = (film - z) / w;
            cx += hx[i] = x + t * u; cy += hy[i] = y + t * v;
        }
        cx /= n; cy /= n;
#pragma omp parallel for simd reduction(+:spot)
        for (int i = 0; i < n; i++) spot += (hx[i] - cx) * (hx[i] - cx) + (hy[i] - cy) * (hy[i] - cy);
        printf("image height %.6e\nspot radius %.6e\n", cy, sqrt(spot / n));
    }
}
