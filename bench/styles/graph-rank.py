import sys
import time

import numpy as np

start = time.perf_counter()
i = np.arange(1440000)
links = (i * i % 100003 % 9 == 0).reshape(1200, 1200)
share = (links / links.sum(axis=1, keepdims=True)).T.copy()
score = np.full(1200, 1 / 1200)
for _ in range(200):
    score = share @ score * 0.85 + 0.15 / 1200
print(int(score.max() * 10000000))
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
