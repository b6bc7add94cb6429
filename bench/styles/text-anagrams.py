import sys
import time

import numpy as np

start = time.perf_counter()
i = np.arange(3000000)
text = np.frombuffer(b" abcdefgh", np.uint8)[i * i % 2999999 * 48271 % 999983 % 9].tobytes()
sizes: dict[bytes, int] = {}
for word in text.split():
    key = bytes(sorted(word))
    sizes[key] = sizes.get(key, 0) + 1
print(len(sizes), max(sizes.values()))
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
