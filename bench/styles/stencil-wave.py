import sys
import time

import numpy as np

start = time.perf_counter()
now = before = np.sin(np.arange(50000) / 80)
for _ in range(2000):
    now, before = 2 * now - before + (np.roll(now, -1) + np.roll(now, 1) - 2 * now) * 0.25, now
print(int((now * now).sum()))
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
