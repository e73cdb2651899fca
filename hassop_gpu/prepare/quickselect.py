"""Quickselect, for compiled code that may not allocate."""

from .._jit.routines import inlined
from ..arrays import Array
from .bits import index


@inlined
def partition(keys: Array, items: Array, low: int, high: int, k: int) -> None:
    """Put the keys from `low` up to `high` in order about place k. Their items move along, if there are any."""
    high -= 1
    while low < high:
        a = keys[index(low)]
        b = keys[index((low + high) >> 1)]
        c = keys[index(high)]
        pivot, left, right = max(min(a, b), min(max(a, b), c)), low, high
        while left <= right:
            while keys[index(left)] < pivot:
                left += 1
            while keys[index(right)] > pivot:
                right -= 1
            if left <= right:
                i, j = index(left), index(right)
                keys[i], keys[j] = keys[j], keys[i]
                if len(items):
                    items[i], items[j] = items[j], items[i]
                left, right = left + 1, right - 1
        low, high = left if k >= left else low, right if k <= right else high
        if right < k < left:
            break


@inlined
def sort_least(keys: Array, items: Array, count: int, wanted: int) -> int:
    """Put the `wanted` least of the first `count` keys in front, in order and with their items. Returns how many.

    It is a quicksort without recursion: each pass partitions every stretch at its middle, which halves the stretches.
    """
    if wanted < count:
        partition(keys, items, 0, count, wanted)
    count, half = min(count, wanted), 1
    while 2 * half < count:
        half *= 2
    while half:
        for low in range(0, count - half, 2 * half):
            partition(keys, items, low, min(low + 2 * half, count), low + half)
        half //= 2
    return count


@inlined
def positive_median(values: Array, fallback: float) -> float:
    """The median of the values above 0; the upper one if their number is even. It reorders and overwrites them."""
    count = 0
    for k in range(len(values)):
        if values[k] > 0:
            values[count] = values[k]
            count += 1
    partition(values, values[:0], 0, count, count // 2)
    return values[count // 2] if count else fallback
