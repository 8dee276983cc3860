"""What moves between a product and a sum that is one of its factors."""

from isalsr_fast._kernels.algebra.forms import (
    NONE,
    ONE,
    PRIVATE,
    PRODUCT,
    SUM,
    UNIT,
    form_of,
    is_exactly,
    is_unknown,
    new_term,
    opens_as,
    plain_term,
    push,
)
from isalsr_fast._kernels.algebra.interning import new_form
from isalsr_fast._kernels.algebra.members import merge_like, sort_members
from isalsr_fast._kernels.algebra.semantics import VANISHES
from isalsr_fast._kernels.algebra.sums import (
    LARGEST_WHOLE,
    add_up,
    can_be_pivot,
    push_addend,
    scale,
)
from isalsr_fast._kernels.base.jit import Record, helper, inline


@helper
def close_product(work: Record, base: int, number: int) -> int:
    """The term for sorted, distinct factors, times the weight of the term `number`."""
    given = work.terms[number]
    if work.height == base:
        return new_term(work, UNIT, given.weight, given.free)
    if work.height - base == 1 and work.terms[work.stack[base]].weight == 1:
        form, work.height = work.terms[work.stack[base]].form, base
    else:
        form = new_form(work, PRODUCT, base)
    return scale(work, plain_term(work, form), given.weight, given.free)


@inline
def _exponent_in(work: Record, addend: int, factor: int) -> int:
    """A term whose weight is the exponent of this form in the addend. NONE if it has none."""
    form = form_of(work, addend)
    if not opens_as(form, PRODUCT):
        return ONE if work.terms[addend].form == factor else NONE
    for member in range(form.start, form.end):
        if work.terms[member].form == factor:
            return member
    return NONE


@helper
def _push_if_common(work: Record, total: Record, factor: int) -> None:
    """Stack the largest power of a form that each addend has, above or below its line."""
    if work.forms[factor].marks & (VANISHES | PRIVATE):
        return
    count, free = 0.0, False
    for addend in range(total.start, total.end):
        found = _exponent_in(work, addend, factor)
        if found == NONE or work.terms[found].weight * count < 0:
            return
        own = work.terms[found]
        count = own.weight if count == 0 or abs(own.weight) < abs(count) else count
        free |= own.free
    push(work, new_term(work, factor, count, free))


@inline
def _without(work: Record, addend: int, first: int, end: int) -> int:
    """An addend over the factors at these places of the stack."""
    form, base = form_of(work, addend), work.height
    if opens_as(form, PRODUCT):
        for member in range(form.start, form.end):
            push(work, member)
    else:
        push(work, plain_term(work, work.terms[addend].form))
    for at in range(first, end):
        common = work.terms[work.stack[at]]
        push(work, new_term(work, common.form, -common.weight, False))
    sort_members(work, base)
    merge_like(work, base)
    return close_product(work, base, addend)


@inline
def pull_common(work: Record, factor: int) -> int:
    """(u v + u w)^n is u^n (v + w)^n. Stacks u^n and returns v + w; NONE if there is no u."""
    total, first = form_of(work, factor), work.height
    if not opens_as(total, SUM) or work.terms[total.end - 1].form == UNIT:
        return NONE
    least = form_of(work, total.end - 1)
    if opens_as(least, PRODUCT):
        for member in range(least.start, least.end):
            _push_if_common(work, total, work.terms[member].form)
    else:
        _push_if_common(work, total, work.terms[total.end - 1].form)
    end, power = work.height, work.terms[factor]
    if end == first:
        return NONE
    for addend in range(total.start, total.end):
        push_addend(work, _without(work, addend, first, end), 1.0)
    rest = add_up(work, end)
    for at in range(first, end):
        common = work.terms[work.stack[at]]
        common.weight, common.free = common.weight * power.weight, common.free | power.free
        work.failed |= abs(common.weight) > LARGEST_WHOLE
    return rest


@helper
def move_unknown_inside(work: Record, term: int) -> None:
    """Change a u (v + b w) to u (a v + b' w), in place, just before it is spelled.

    The rules want the unknown outside. A fit wants it inside, where it is linear in both, and
    need not send b to infinity to be rid of v.
    """
    given, product, base = work.terms[term], form_of(work, term), work.height
    if not (is_unknown(work, term) and opens_as(product, PRODUCT) and product.marks & PRIVATE):
        return
    pending = can_be_pivot(given.weight)
    for member in range(product.start, product.end):
        factor, chosen = form_of(work, member), member
        is_open = opens_as(factor, SUM) and factor.marks & PRIVATE != 0
        if pending and is_open and work.terms[member].weight == 1:
            scaled = scale(work, member, given.weight, True)
            if is_exactly(work, scaled, 1.0) and form_of(work, scaled).label == SUM:
                chosen, pending = scaled, False
        push(work, chosen)
    if can_be_pivot(given.weight) and not pending:
        given.form, given.weight, given.free = new_form(work, PRODUCT, base), 1.0, False
    work.height = base
