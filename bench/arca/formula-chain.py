"""The baseline: the same answer computed directly, knowing which part of the chain has changed."""

import math

N, T, P = 100000, 1 << 24, 1000003
TURNS = [[round(f(math.tau * k / 360) * T) for f in (math.cos, math.sin)] for k in range(360)]


def near(a: int) -> int:
    return (a + T // 2 - (a < 0)) >> 24


def follow(x: int, y: int, first: int, last: int) -> tuple[int, int]:
    for i in range(first, last + 1):
        c, s = TURNS[i % 360]
        x, y = near(x * c - y * s) + 1, near(x * s + y * c)
    return x, y


total = 0
for r in range(1, 41):
    x, y = follow(1000 * r, 0, 2, N - 10)
    total = (3 * total + follow(x, y, N - 9, N)[0]) % P
print(f"{total or P}%{P}")

for r in range(1, 100001):
    total = (3 * total + follow(x + r, y, N - 8, N)[0]) % P
print(f"{total or P}%{P}")
