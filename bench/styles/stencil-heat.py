import sys
import time

import numpy as np

start = time.perf_counter()
plate = (np.arange(490000) % 1013 / 10).reshape(700, 700)
while len(plate) > 400:
    plate = (plate[:-2, 1:-1] + plate[2:, 1:-1] + plate[1:-1, :-2] + plate[1:-1, 2:]) * 0.25
print(int(plate.sum()))
print(f"seconds={time.perf_counter() - start}", file=sys.stderr)
