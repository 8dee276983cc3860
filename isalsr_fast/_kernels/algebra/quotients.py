"""The rules for quotients, which honour the guards of the operator set."""

import math

from isalsr_fast._kernels.algebra.forms import (
    NONE,
    ONE,
    PRODUCT,
    UNIT,
    are_same,
    has_twin,
    is_exactly,
    is_unknown,
    new_term,
    opens_as,
    plain_term,
    push,
)
from isalsr_fast._kernels.algebra.interning import new_call, new_form
from isalsr_fast._kernels.algebra.products import can_divide_by, multiply
from isalsr_fast._kernels.algebra.semantics import NO_GUARD
from isalsr_fast._kernels.algebra.sums import common_divisor
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import (
    DIV,
    INV,
)


@inline
def _is_guarded_number(work: Record, term: int) -> bool:
    small = abs(work.terms[term].weight) <= work.semantics.division_guard
    return small and work.terms[term].form == UNIT and not is_unknown(work, term)


@inline
def is_unguarded_zero(work: Record, term: int) -> bool:
    """Whether 0 over it is NaN, which must not be folded."""
    return is_exactly(work, term, 0.0) and work.semantics.division_guard == NO_GUARD


@helper
def invert(work: Record, term: int, literal: bool) -> int:
    """i(term). A `literal` node may be folded, but not rearranged."""
    given, result = work.terms[term], work.semantics.guarded_inverse
    if can_divide_by(work, term) and (given.form == UNIT or not literal):
        return multiply(work, ONE, term, -1.0)
    if _is_guarded_number(work, term) and math.isfinite(result):
        return new_term(work, UNIT, result, given.free)
    return new_call(work, INV, term, NONE)


@helper
def divide(work: Record, top: int, bottom: int, literal: bool) -> int:
    a, b, is_zero = work.terms[top], work.terms[bottom], is_exactly(work, top, 0.0)
    if can_divide_by(work, bottom) and (not literal or (a.form == UNIT and b.form == UNIT)):
        return multiply(work, top, bottom, -1.0)
    if work.semantics.keeps_division:
        # A NaN over itself is 1 only where a guard hides it.
        hidden = work.semantics.division_guard > 0 or not literal
        if _is_guarded_number(work, bottom) or (hidden and are_same(work, top, bottom)):
            return new_term(work, UNIT, 1.0, (a.free | b.free) and not work.semantics.fitting)
    elif not (literal or work.watched or (is_unguarded_zero(work, bottom) and is_zero)):
        return multiply(work, top, invert(work, bottom, False), 1.0)
    return new_call(work, DIV, top, bottom)


@helper
def as_power(work: Record, index: int) -> int:
    """A form as a base, with the largest whole exponent for its weight: y^2 / x^2 is (x/y)^-2."""
    form, whole = work.forms[index], plain_term(work, index)
    if not opens_as(form, PRODUCT):
        return whole
    degree, free = 0.0, False
    for member in range(form.start, form.end):
        degree = common_divisor(degree, abs(work.terms[member].weight))
        free |= work.terms[member].free
    inverts = work.terms[form.start].weight < 0 and not has_twin(work, form, form.start)
    if inverts and can_divide_by(work, whole):
        degree = -degree
    if degree == 1:
        return whole
    base = work.height
    for member in range(form.start, form.end):
        factor = work.terms[member]
        push(work, new_term(work, factor.form, factor.weight / degree, False))
    if work.height - base == 1 and work.terms[work.stack[base]].weight == 1:
        work.height = base
        return new_term(work, work.terms[form.start].form, degree, free)
    return new_term(work, new_form(work, PRODUCT, base), degree, free)
