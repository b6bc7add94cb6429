import sys
import time

import numpy as np

start = time.perf_counter()
i = np.arange(2000000)
shop, units, price, total = i * i % 1000003 % 40, i * 7919 % 101, i % 977 / 4, 0.0
for s in range(40):
    total += (units * price)[(shop == s) & (units > 20)].sum() + np.count_nonzero(price > s * 5)
print(int(total))
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
