// Cross-borehole travel-time tomography by SIRT, with the ray matrix in compressed rows.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
enum { NX = 100, NZ = 100, ST = 100, SWEEPS = 150, R = ST * ST, C = NX * NZ };
static int ptr[R + 1], cell[R * NX];
static double len[R * NX], actual[C], obs[R], raylen[R], cover[C], slow[C], res[R], back[C];
static inline double forward(int r, const double *m) {
    double s = 0;
#pragma omp simd reduction(+:s)
    for (int e = ptr[r]; e < ptr[r+1]; e++) s += len[e] * m[cell[e]];
    return s;
}
int main(void) {
    for (int c = 0; c < C; c++) {
        double x = (double)(c % NX) / NX, z = (double)(c / NX) / NZ;
        actual[c] = 0.5 + 0.1 * z + 0.08 * exp(-60 * ((x - 0.4) * (x - 0.4) + (z - 0.6) * (z - 0.6)));
        slow[c] = 0.5;
    }
    for (int r = 0, e = 0; r < R; r++) {
        double a = (r / ST + 0.5) * NZ / ST, b = (r % ST + 0.5) * NZ / ST, dip = (b - a) / NX, l = sqrt(1 + dip * dip);
        for (int k = 0; k < NX; k++, e++) {
            cell[e] = (int)floor(a + dip * (k + 0.5)) * NX + k;
            len[e] = l; raylen[r] += l; cover[cell[e]] += l;
        }
        ptr[r+1] = e; obs[r] = forward(r, actual);
    }
    for (int c = 0; c < C; c++) cover[c] = fmax(cover[c], 1e-9);
    for (int s = 0; s < SWEEPS; s++) {
        memset(back, 0, sizeof back);
#pragma omp parallel for reduction(+:back)
        for (int r = 0; r < R; r++) {
            double d = (res[r] = obs[r] - forward(r, slow)) / raylen[r];
            for (int e = ptr[r]; e < ptr[r+1]; e++) back[cell[e]] += len[e] * d;
        }
        for (int c = 0; c < C; c++) slow[c] += back[c] / cover[c];
    }
    double rr = 0, ee = 0, total = 0;
    for (int r = 0; r < R; r++) rr += res[r] * res[r];
    for (int c = 0; c < C; c++) { ee += (slow[c] - actual[c]) * (slow[c] - actual[c]); total += slow[c]; }
    printf("residual %.6e\nmodel error %.6e\ntotal slowness %.6e\n", sqrt(rr / R), sqrt(ee / C), total);
}
