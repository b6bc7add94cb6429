import sys
import time

import numpy as np

start = time.perf_counter()
i = np.arange(160000)
r = (i * i % 100003 % 311 == 0).reshape(400, 400)
for _ in range(8):
    f = r.astype(np.float32)
    r = r | (f @ f > 0)
print(r.sum())
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
