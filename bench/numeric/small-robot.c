// Forward kinematics of a six-joint robot arm by products of 4 by 4 matrices.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
enum { N = 1000000 };
static const double len[] = {0, -0.425, -0.39225, 0, 0, 0}, off[] = {0.089159, 0, 0, 0.10915, 0.09465, 0.0823},
    twist[] = {1, 0, 0, 1, -1, 0}, home[] = {0, -1.2, 1.4, -0.5, 1, 0}, swing[] = {1.5, 0.5, 0.7, 0.9, 1.1, 2},
    pace[] = {0.31, 0.47, 0.59, 0.83, 1.01, 1.37};
static double tip[N][3];
int main(void) {
    const double dt = 0.001;
    double ct[6], st[6], tilt = 0, path = 0, top = 0, reach = 0;
    for (int k = 0; k < 6; k++) ct[k] = cos(twist[k] * M_PI / 2), st[k] = sin(twist[k] * M_PI / 2);
#pragma omp parallel for reduction(+:tilt) reduction(max:reach)
    for (int p = 0; p < N; p++) {
        double f[4][4], g[4][4], r = 0;
        for (int k = 5; k >= 0; k--) {
            double th = home[k] + swing[k] * sin(pace[k] * (p * dt)), c = cos(th), s = sin(th);
            double m[4][4] = {{c, -s * ct[k], s * st[k], len[k] * c}, {s, c * ct[k], -c * st[k], len[k] * s},
                              {0, st[k], ct[k], off[k]}, {0, 0, 0, 1}};
            if (k == 5) { memcpy(f, m, sizeof f); continue; }
            for (int i = 0; i < 4; i++) for (int j = 0; j < 4; j++)
                g[i][j] = m[i][0] * f[0][j] + m[i][1] * f[1][j] + m[i][2] * f[2][j] + m[i][3] * f[3][j];
            memcpy(f, g, sizeof f);
        }
        for (int i = 0; i < 3; i++) { double v = tip[p][i] = f[i][2] * 0.15 + f[i][3]; r += v * v; }
        r = sqrt(r); reach = r > reach ? r : reach; tilt += f[2][2];
    }
#pragma omp parallel for reduction(+:path) reduction(max:top)
    for (int p = 1; p < N; p++) {
        double d = 0;
        for (int i = 0; i < 3; i++) d += (tip[p][i] - tip[p-1][i]) * (tip[p][i] - tip[p-1][i]);
        d = sqrt(d); path += d; top = d > top ? d : top;
    }
    printf("path length %.6e\ntop speed %.6e\nreach %.6e\nmean tilt %.6e\n", path, top / dt, reach, tilt / N);
}
