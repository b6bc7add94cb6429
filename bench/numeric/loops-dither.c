// Floyd-Steinberg error diffusion of a grey page to four ink levels.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
enum { H = 4000, W = 3000, L = 3 };
static double im[H][W];
static unsigned char ink[H][W];
int main(void) {
    double col[W], grey[L + 1];
    for (int j = 0; j < W; j++) col[j] = j * 3 % 701 / 700.0;
    for (int k = 0; k <= L; k++) grey[k] = (double)k / L;
#pragma omp parallel for
    for (int i = 0; i < H; i++)
        for (int j = 0; j < W; j++) im[i][j] = i * 7 % 1001 / 1000.0 * col[j];
    for (int i = 0; i < H; i++) {
        double carry = 0;
        for (int j = 0; j < W; j++) {
            double old = im[i][j] + carry;
            int q = (int)(old * L + 0.5);
            q = q < 0 ? 0 : q > L ? L : q;
            ink[i][j] = q;
            double e = old - grey[q];
            carry = e * 0.4375;
            if (i + 1 < H) {
                if (j > 0) im[i+1][j-1] += e * 0.1875;
                im[i+1][j] += e * 0.3125;
                if (j + 1 < W) im[i+1][j+1] += e * 0.0625;
            }
        }
    }
    long total = 0, blank = 0, full = 0, moment = 0;
    for (int i = 0; i < H; i++) {
        int s = 0, b = 0, f = 0;
        for (int j = 0; j < W; j++) { s += ink[i][j]; b += ink[i][j] == 0; f += ink[i][j] == L; }
        total += s; blank += b; full += f; moment += (long)s * (i + 1);
    }
    printf("ink %ld\nblank dots %ld\nfull dots %ld\nrow moment %ld\n", total, blank, full, moment);
}
