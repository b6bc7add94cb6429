"""The baseline: the same answer computed directly, with no diagrams or formulae."""

import math
from collections.abc import Sequence

U, T, P = 10000, 1 << 24, 1000003


def near(a: int, b: int) -> int:
    return (2 * a + b) // (2 * b) if a >= 0 else -((b - 2 * a) // (2 * b))


def turn(v: Sequence[int], k: int, n: int) -> tuple[int, int]:
    c, s = (round(f(math.tau * (k % n) / n) * T) for f in (math.cos, math.sin))
    return near(v[0] * c - v[1] * s, T), near(v[0] * s + v[1] * c, T)


def units(x: int) -> str:
    return ('%.4f' % (x / U)).rstrip('0').rstrip('.')


m, n, twist, tilt, k, u, v, total = 50, 100, 0, 0, 1, (20 * U, 0), (3 * U, U), 0
rounds, every = 480, 24
for r in range(1, rounds + 1):
    if r % 6 == 1: m = 40 + (r % 23 or 23)
    elif r % 6 == 2: n = 85 + (r % 31 or 31)
    elif r % 6 == 3: twist ^= 1
    elif r % 6 == 4: tilt = 7 * r
    elif r % 6 == 5: u, v = (20 * U, (r % 11 or 11) * U), (3 * U, near((r % 7 or 7) * U, 3))
    else: k = r + 1
    t, size = 2 * n, 2 * n * m
    ring = [turn(u, i, m) for i in range(m)]
    prism = [turn(turn(w, i, n), tilt, 360) for w in (v, [near(3 * x, 2) for x in v]) for i in range(n)]
    b = [(j + 1) % n for j in range(n)] + [n + (j + 1 - 2 * twist) % n for j in range(n)]
    c = [(j + n) % t for j in range(t)]
    points = [(x + p, y + q) for x, y in ring for p, q in prism]
    digest = 0
    for at, (x, y) in enumerate(points):
        to = (at // t + 1) % m * t + b[c[at % t]]
        digest = (31 * digest + x - 2 * points[to][0] + 7 * (y - 2 * points[to][1]) + to + 1) % P
    total = 3 * total + digest
    for sample in range(1, 101):
        i, j = divmod((97 * sample + r - 1) % size, t)
        j = b[j]
        for _ in range(k):
            j = b[b[c[j]]]
        total += points[(i + k) % m * t + j][1]
    total %= P
    if r % every == 0:
        print('%d %d %d%%%d [%s,%s]%%1 %d%%%d' % (r, size, digest or P, P, *map(units, points[r - 1]), total or P, P))
