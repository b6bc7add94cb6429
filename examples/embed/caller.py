"""Passes NumPy arrays to a built library: `knarr build curves.ndf --emit lib && python3 caller.py`.

With `--time` it also times the library beside the same expression in NumPy.
"""

import ctypes
import sys
import timeit
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_void_p

import numpy as np
import numpy.typing as npt

TYPES: dict[int, type[np.generic]] = {1: np.bool_, 2: np.int64, 3: np.float64}
KINDS = {"b": 1, "i": 2, "f": 3}

library = ctypes.CDLL("./libcurves.so")
for function, result, parameters in [
    (library.curves_make, c_void_p, [c_int, c_size_t, c_void_p, c_void_p]),
    (library.curves_call, c_void_p, [c_char_p, c_size_t, c_void_p]),
    (library.curves_kind, c_int, [c_void_p]),
    (library.curves_valence, c_size_t, [c_void_p]),
    (library.curves_shape, POINTER(c_size_t), [c_void_p]),
    (library.curves_data, c_void_p, [c_void_p]),
    (library.curves_text, c_char_p, [c_void_p]),
    (library.curves_release, None, [c_void_p]),
]:
    function.restype, function.argtypes = result, parameters


class Array:
    """An array that the library holds."""

    def __init__(self, handle: int) -> None:
        self.handle = handle

    def __del__(self) -> None:
        library.curves_release(self.handle)

    def to_numpy(self) -> npt.NDArray[np.generic]:
        kind = library.curves_kind(self.handle)
        if kind not in TYPES:
            raise ValueError(library.curves_text(self.handle).decode())
        shape = library.curves_shape(self.handle)[: library.curves_valence(self.handle)]
        copy = np.empty(shape, TYPES[kind])
        ctypes.memmove(copy.ctypes.data, library.curves_data(self.handle), copy.nbytes)
        return copy


def make(items: npt.ArrayLike) -> Array:
    kind = KINDS[np.asarray(items).dtype.kind]
    flat = np.asarray(items, TYPES[kind], order="C")
    return Array(library.curves_make(kind, flat.ndim, flat.ctypes.shape, flat.ctypes.data))


def call(name: str, *arguments: Array) -> npt.NDArray[np.generic]:
    handles = (c_void_p * len(arguments))(*(argument.handle for argument in arguments))
    return Array(library.curves_call(name.encode(), len(arguments), handles)).to_numpy()


def main() -> None:
    x = np.arange(2_000_000) / 2_000_000
    y = x * 0.5
    held = make(x), make(y), make(7)

    def in_numpy() -> float:
        return float((((x * 7 + 2.0) * x + y) * (x - y)).sum())

    print(f"knarr {call('chain', *held):.1f}, numpy {in_numpy():.1f}")
    if "--time" in sys.argv:
        ways = {
            "numpy": in_numpy,
            "knarr": lambda: call("chain", *held),
            "knarr, copying the arrays in each time": lambda: call("chain", make(x), make(y), make(7)),
        }
        for name, way in ways.items():
            print(f"{name}: {min(timeit.repeat(way, number=20, repeat=5)) * 50:.2f} ms")


if __name__ == "__main__":
    main()
