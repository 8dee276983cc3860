"""A stable sort that allocates nothing."""

from collections.abc import Callable
from typing import Any

from isalsr_fast._kernels.base.jit import Array, helper, inline

_RUN = 16  # up to this many items, insertion beats merging


def make_sort(precedes: Callable[[Any, int, int], bool]) -> Callable[..., None]:
    """Compile `sort(context, items, start, end, spare)` for `precedes(context, a, b)`.

    `spare` is as long as `items`. A comparison passed at run time would defeat the cache.
    """

    def sort(context: Any, items: Array, start: int, end: int, spare: Array) -> None:
        for at in range(start + 1, end):
            item, floor = items[at], at - (at - start) % _RUN
            while at > floor and precedes(context, item, items[at - 1]):
                items[at] = items[at - 1]
                at -= 1
            items[at] = item
        width = _RUN
        while width < end - start:
            for left in range(start, end - width, 2 * width):
                merge(context, items, left, left + width, min(left + 2 * width, end), spare)
            width *= 2

    def merge(context: Any, items: Array, left: int, middle: int, end: int, spare: Array) -> None:
        for at in range(left, middle):
            spare[at] = items[at]
        at, right = left, middle
        while left < middle:
            overtakes = right < end and precedes(context, items[right], spare[left])
            items[at] = items[right] if overtakes else spare[left]
            at, left, right = at + 1, left + (not overtakes), right + overtakes

    for function in (sort, merge):  # compiled code is linked by name
        function.__qualname__ += f".{precedes.__module__}.{precedes.__name__}"
    inline(merge)
    return helper(sort)
