import sys
import time

import numpy as np

start = time.perf_counter()
n, perfect = np.arange(1, 3001), 0
for turn in range(4):
    perfect += ((n[:, None] % n == 0).sum(axis=1) == 2).sum() + (np.outer(n, n) < turn * 1000000).sum()
print(perfect)
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
