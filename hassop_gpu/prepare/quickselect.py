"""Hoare's quickselect with a median-of-three pivot, for compiled code that may not allocate."""

from .._jit.routines import inlined
from ..arrays import Array
from .bits import index


@inlined
def partition(keys: Array, items: Array, low: int, high: int, k: int) -> None:
    """Rearrange `keys[low:high]` so that no key before position k is above `keys[k]`, and none after it is below.

    `items` is rearranged in the same way, unless it is empty.
    """
    high -= 1
    while low < high:
        pivot = _median_of_three(keys[index(low)], keys[index((low + high) >> 1)], keys[index(high)])
        left = low
        right = high
        while left <= right:
            while keys[index(left)] < pivot:
                left += 1
            while keys[index(right)] > pivot:
                right -= 1
            if left <= right:
                _swap(keys, items, index(left), index(right))
                left += 1
                right -= 1
        if k >= left:
            low = left
        elif k <= right:
            high = right
        else:
            break


@inlined
def _median_of_three(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@inlined
def _swap(keys: Array, items: Array, i: int, j: int) -> None:
    keys[i], keys[j] = keys[j], keys[i]
    if len(items):
        items[i], items[j] = items[j], items[i]


@inlined
def partial_sort(keys: Array, items: Array, count: int, wanted: int) -> int:
    """Sort the `wanted` least of the first `count` keys to the front, with their items, and return how many there are.

    This is a quicksort without recursion. Each pass partitions every segment at its middle, which halves the segments.
    """
    if wanted < count:
        partition(keys, items, 0, count, wanted)
    count = min(count, wanted)
    half = 1
    while 2 * half < count:
        half *= 2
    while half:
        for low in range(0, count - half, 2 * half):
            partition(keys, items, low, min(low + 2 * half, count), low + half)
        half //= 2
    return count


@inlined
def positive_median(values: Array, fallback: float) -> float:
    """Return the upper median of the values above 0, or `fallback` if there are none. This overwrites `values`."""
    count = 0
    for k in range(len(values)):
        if values[k] > 0:
            values[count] = values[k]
            count += 1
    partition(values, values[:0], 0, count, count // 2)
    return values[count // 2] if count else fallback
