"""The order of the members on the stack, and the merging of like ones."""

from isalsr_fast._kernels.algebra.forms import PRIVATE, is_exactly, new_term, push
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.base.sorting import make_sort


@inline
def _precedes(work: Record, first: int, second: int) -> bool:
    """Large forms come first, and numbers last. Equal forms meet, their weights in one order."""
    a, b = work.terms[first], work.terms[second]
    if a.form != b.form:
        one, other = work.forms[a.form], work.forms[b.form]
        if one.rank != other.rank:
            return one.rank > other.rank
        if one.digest != other.digest:
            return one.digest > other.digest
        if one.marks & PRIVATE == 0:
            return a.form > b.form
    if abs(a.weight) != abs(b.weight):
        return abs(a.weight) > abs(b.weight)
    return a.weight > b.weight if a.weight != b.weight else b.free and not a.free


_sort = make_sort(_precedes)


@helper
def sort_members(work: Record, base: int) -> None:
    if work.height - base > 1:
        _sort(work, work.stack, base, work.height, work.spare)


@helper
def merge_like(work: Record, base: int) -> bool:
    """Add the weights of sorted members with one form, and drop zeros. Was one of those free?"""
    at, end, dropped_free = base, work.height, False
    work.height = base
    while at < end:
        merged = work.stack[at]
        at += 1
        while at < end and work.terms[work.stack[at]].form == work.terms[merged].form:
            a, b = work.terms[merged], work.terms[work.stack[at]]
            merged = new_term(work, a.form, a.weight + b.weight, a.free | b.free)
            at += 1
        if is_exactly(work, merged, 0.0):
            dropped_free |= work.terms[merged].free
        else:
            push(work, merged)
    return dropped_free
