"""The few heaviest items so far, as a heap with the weakest on top."""

from secgym.arrays import Floats, Ints
from secgym.base.set_kernels import beats
from secgym.kernels import lean_kernel


@lean_kernel
def enter(heap: Ints, size: int, item: int, weights: Floats, tie: float) -> tuple[int, int]:
    """Offer an item to `heap[:size]`. Returns the new size, and the item left out: this one, a former member or -1."""
    if weights[item] <= 0 or len(heap) == 0:
        return size, item
    if size < len(heap):
        place = size
        while place > 0 and beats(weights[heap[(place - 1) // 2]], heap[(place - 1) // 2], weights[item], item, tie):
            heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
        heap[place] = item
        return size + 1, -1
    weakest, place = int(heap[0]), 0
    if not beats(weights[item], item, weights[weakest], weakest, tie):
        return size, item
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and beats(
            weights[heap[child]], heap[child], weights[heap[child + 1]], heap[child + 1], tie
        ):
            child += 1
        if not beats(weights[item], item, weights[heap[child]], heap[child], tie):
            break
        heap[place], place = heap[child], child
    heap[place] = item
    return size, weakest
