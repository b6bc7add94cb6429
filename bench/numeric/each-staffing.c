// Staffing of call centres by Erlang's C formula.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
enum { N = 600000 };
int main(void) {
    const double handling = 210, patience = 20, target = 0.8;
    long total = 0; int top = 0; double occupancy = 0;
#pragma omp parallel for schedule(static, 1024) reduction(+:total, occupancy) reduction(max:top)
    for (int p = 0; p < N; p++) {
        double daily = sin(M_PI * (p % 96) / 96), e = (12 + p % 997 * 0.9 * daily * daily) * handling / 900;
        double b = 1, service = 0; int n = 0;
        while (service < target) {
            n++;
            b = e * b / (n + e * b);
            if (n > e) service = 1 - n * b / (n - e * (1 - b)) * exp((e - n) * patience / handling);
        }
        total += n; top = n > top ? n : top; occupancy += e / n;
    }
    printf("agent periods %ld\nlargest shift %d\noccupancy %.6e\n", total, top, occupancy / N);
}
