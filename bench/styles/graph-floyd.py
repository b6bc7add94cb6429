import sys
import time

import numpy as np

start = time.perf_counter()
i = np.arange(160000)
d = (i * i % 10007 + 1).reshape(400, 400)
for k in range(400):
    d = np.minimum(d, d[:, k, None] + d[k])
print(d.sum())
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
