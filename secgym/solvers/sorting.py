"""Sorting inside kernels. NumPy's sorts allocate on every call, and take numba seconds to compile."""

from secgym.arrays import Floats, Ints
from secgym.kernels import lean_kernel


@lean_kernel
def sort_descending(entries: Ints, keys: Floats, start: int, end: int) -> None:
    """Order `entries[start:end]` by `keys[entry]`, the largest first. It is Shell's sort, with Knuth's gaps."""
    gap = 1
    while 12 * gap < end - start:
        gap = 3 * gap + 1
    while gap:
        for place in range(start + gap, end):
            entry, hole = entries[place], place
            while hole - gap >= start and keys[entries[hole - gap]] < keys[entry]:
                entries[hole] = entries[hole - gap]
                hole -= gap
            entries[hole] = entry
        gap //= 3
