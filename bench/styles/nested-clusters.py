import sys
import time

import numpy as np

start = time.perf_counter()
i = np.arange(160000)
points = (i * i % 1000003 / 1000).reshape(40000, 4)
centres = points[:8]
for _ in range(10):
    home = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    centres = np.array([points[home == k].mean(axis=0) for k in range(8)])
print(int(centres.sum()))
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
