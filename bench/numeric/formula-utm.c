// Projects GPS fixes to UTM on the WGS 84 ellipsoid, with Snyder's series.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
static inline double noise(int64_t k) {
    uint64_t h = (uint64_t)k * 48271 % 2147483647;
    return (int)(h * h % 2147483647) / 2147483647.0;
}
enum { N = 6000000 };
int main(void) {
    const double major = 6378137, f = 1 / 298.257223563, k0 = 0.9996, rad = M_PI / 180;
    const double e2 = f * (2 - f), e4 = e2 * e2, e6 = e4 * e2, ep2 = e2 / (1 - e2);
    long zones = 0; double east = 0, north = 0, dist = 0;
#pragma omp parallel for reduction(+:zones, east, north, dist)
    for (int i = 1; i <= N; i++) {
        double lat = 160 * noise(i) - 80, lon = 360 * noise(i + N) - 180;
        int zone = (int)((lon + 180) / 6) + 1;
        double phi = lat * rad, s = sin(phi), co = cos(phi), tn = s / co;
        double nu = major / sqrt(1 - e2 * s * s), t = tn * tn, c = ep2 * co * co;
        double a = (lon - (zone * 6 - 183)) * rad * co, a2 = a * a, a4 = a2 * a2, a6 = a4 * a2;
        double m = major * ((1 - e2 / 4 - 3 * e4 / 64 - 5 * e6 / 256) * phi
            - (3 * e2 / 8 + 3 * e4 / 32 + 45 * e6 / 1024) * sin(2 * phi)
            + (15 * e4 / 256 + 45 * e6 / 1024) * sin(4 * phi) - 35 * e6 / 3072 * sin(6 * phi));
        zones += zone;
        east += 500000 + k0 * nu * (a + (1 - t + c) * a2 * a * (1. / 6) + (5 - 18 * t + t * t + 72 * c - 58 * ep2) * a4 * a * (1. / 120));
        north += k0 * (m + nu * tn * (a2 / 2 + (5 - t + 9 * c + 4 * c * c) * a4 * (1. / 24)
            + (61 - 58 * t + t * t + 600 * c - 330 * ep2) * a6 * (1. / 720))) + (lat < 0) * 1e7;
        dist += fabs(k0 * (1 + (1 + c) * a2 / 2 + (5 - 4 * t + 42 * c + 13 * c * c - 28 * ep2) * a4 * (1. / 24)
            + (61 - 148 * t + 16 * t * t) * a6 * (1. / 720)) - 1);
    }
    printf("zones %ld\nmean easting %.6e\nmean northing %.6e\nmean distortion %.6e\n", zones, east / N, north / N, dist / N);
}
