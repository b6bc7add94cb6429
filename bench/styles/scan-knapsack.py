import sys
import time

import numpy as np

start = time.perf_counter()
best = np.zeros(20001, np.int64)
for k in range(1, 5001):
    weight = k * k % 997 + 1
    best[weight:] = np.maximum(best[weight:], best[:-weight] + k * 31 % 1009)
print(best[-1])
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
