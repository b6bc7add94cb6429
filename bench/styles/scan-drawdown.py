import sys
import time

import numpy as np

start = time.perf_counter()
i = np.arange(1000000)
steps, total = i * i % 1000003 % 201 - 100, 0
for k in range(1, 31):
    price = np.cumsum(steps + k % 3)
    total += (np.maximum.accumulate(price) - price).max() + (price[k:] - price[:-k]).max()
print(total)
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
