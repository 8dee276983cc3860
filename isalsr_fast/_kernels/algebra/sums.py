"""The rules for sums, and for a number times a term."""

import math

from isalsr_fast._kernels.algebra.folding import is_whole
from isalsr_fast._kernels.algebra.forms import (
    FLIPS,
    NONE,
    NUMBER,
    PRODUCT,
    SCALES,
    SUM,
    UNIT,
    VARIES,
    form_of,
    has_twin,
    is_exactly,
    is_odd,
    is_uniform,
    is_unknown,
    new_term,
    opens_as,
    plain_term,
    push,
    times,
    value_of,
)
from isalsr_fast._kernels.algebra.interning import new_call, new_form
from isalsr_fast._kernels.algebra.members import merge_like, sort_members
from isalsr_fast._kernels.algebra.semantics import has_label
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import CONST

LARGEST_WHOLE = 2.0**53
# Dividing a sum by a weight outside this range could overflow.
_LEAST_PIVOT, _LARGEST_PIVOT = 1e-100, 1e100


@inline
def can_be_pivot(weight: float) -> bool:
    return _LEAST_PIVOT < abs(weight) < _LARGEST_PIVOT


@helper
def _flip_call(work: Record, call: Record) -> int:
    """-sin(a x) is sin(a' x)."""
    operand, inner, base = work.terms[call.start], form_of(work, call.start), work.height
    if operand.free:
        negated = new_term(work, operand.form, -operand.weight, True)
    else:
        for member in range(inner.start, inner.end):
            push(work, new_term(work, work.terms[member].form, -work.terms[member].weight, True))
        sort_members(work, base)
        negated = new_term(work, new_form(work, SUM, base), operand.weight, False)
    return work.terms[new_call(work, call.label, negated, NONE)].form


@helper
def _flip(work: Record, form: Record) -> int:
    """The negative of a form that FLIPS."""
    if form.label != PRODUCT:
        return _flip_call(work, form)
    base, done = work.height, False
    for member in range(form.start, form.end):
        factor, exponent = form_of(work, member), work.terms[member].weight
        flips = not done and factor.marks & FLIPS != 0 and is_odd(exponent)
        if flips and factor.label != PRODUCT:
            push(work, new_term(work, _flip_call(work, factor), exponent, False))
            done = True
        else:
            push(work, member)
    work.failed |= not done
    sort_members(work, base)
    return new_form(work, PRODUCT, base)


@helper
def _weigh(work: Record, term: int, factor: float, free: bool) -> int:
    """A number times a term, which is not opened. An unknown takes in whatever is uniform."""
    given, form = work.terms[term], form_of(work, term)
    weight, free = times(work, given.weight, factor), free | given.free
    if work.semantics.fitting:
        if free and form.marks & VARIES == 0:
            return new_term(work, UNIT, times(work, weight, form.value), True)
        if not free and weight < 0 and form.marks & FLIPS:
            return new_term(work, _flip(work, form), -weight, False)
    return new_term(work, given.form, weight, free)


@helper
def push_addend(work: Record, term: int, sign: float) -> None:
    """Stack a term or its negative; a sum as its members."""
    given, form = work.terms[term], form_of(work, term)
    if opens_as(form, SUM) and not is_unknown(work, term):
        for member in range(form.start, form.end):
            push(work, _weigh(work, member, sign * given.weight, given.free))
    else:
        push(work, term if sign == 1 else _weigh(work, term, sign, False))


@helper
def _close_sum(work: Record, base: int, free: bool) -> int:
    """The term for sorted, distinct addends. `free` is for the zero that none add up to."""
    if work.height - base > 1:
        return plain_term(work, new_form(work, SUM, base))
    only = work.stack[base] if work.height > base else new_term(work, UNIT, 0.0, free)
    work.height = base
    return only


@inline
def _absorb_in_group(work: Record, at: int) -> bool:
    """a (x + y) + b x is a y + b' x. The forms that have unknowns are those with a slot."""
    group, weight = form_of(work, work.stack[at]), work.terms[work.stack[at]].weight
    base = work.height
    for member in range(group.start, group.end):
        if form_of(work, member).slot == NONE:
            push(work, member)
    if work.height - base == group.end - group.start:
        work.height = base
        return False
    rest = _close_sum(work, base, False)
    work.stack[at] = _weigh(work, rest, weight, not is_exactly(work, rest, 0.0))
    for member in range(group.start, group.end):
        if form_of(work, member).slot != NONE:
            push(work, _weigh(work, member, weight, True))
    return True


@helper
def _absorb_known(work: Record, base: int) -> bool:
    """Let unknowns take in the addends that add nothing to the family. Whether there were any."""
    end, changed = work.height, False
    for at in range(base, end):
        if work.terms[work.stack[at]].free and form_of(work, work.stack[at]).label != SUM:
            form_of(work, work.stack[at]).slot = at
    has_shift = work.forms[UNIT].slot != NONE
    for at in range(base, end):
        term = work.stack[at]
        if work.terms[term].free and opens_as(form_of(work, term), SUM):
            changed |= _absorb_in_group(work, at)
        elif has_shift and is_uniform(work, term) and work.terms[term].form != UNIT:
            work.stack[at], changed = new_term(work, UNIT, value_of(work, term), True), True
    for at in range(base, end):
        form_of(work, work.stack[at]).slot = NONE
    return changed


@inline
def _may_absorb(work: Record, base: int) -> bool:
    """Whether there is an addend for `_absorb_known` to look at."""
    found = False
    for at in range(base, work.height):
        form = form_of(work, work.stack[at])
        found |= (form.label == SUM) | ((form.marks & VARIES == 0) & (form.label != NUMBER))
    return found


@helper
def add_up(work: Record, base: int) -> int:
    """The sum of the addends, with like ones collected."""
    sort_members(work, base)
    free = merge_like(work, base)
    if work.semantics.fitting and _may_absorb(work, base) and _absorb_known(work, base):
        sort_members(work, base)
        merge_like(work, base)
    return _close_sum(work, base, free)


@helper
def add(work: Record, first: int, second: int) -> int:
    base = work.height
    push_addend(work, first, 1.0)
    push_addend(work, second, 1.0)
    return add_up(work, base)


@inline
def common_divisor(a: float, b: float) -> float:
    """The greatest that leaves two equal or whole magnitudes whole; or else 1. `a` may be 0."""
    if a == 0 or a == b:
        return b
    if not (is_whole(a) and is_whole(b) and max(a, b) < LARGEST_WHOLE):
        return 1.0
    return float(math.gcd(int(a), int(b)))


@helper
def sign_of(work: Record, term: int) -> float:
    """-1 for one of each term and its negative, unless unknowns make the two alike."""
    if is_unknown(work, term):
        return 1.0
    form, sign = form_of(work, term), math.copysign(1.0, work.terms[term].weight)
    if opens_as(form, SUM):
        for member in range(form.start, form.end):
            if not is_unknown(work, member) and form_of(work, member).marks & FLIPS == 0:
                if has_twin(work, form, member):
                    break
                return sign * math.copysign(1.0, work.terms[member].weight)
    return sign


@helper
def _push_divided(work: Record, form: Record, first: int, divisor: float) -> None:
    """Stack a sum's members from `first` on, each divided by a number."""
    for member in range(first, form.end):
        given = work.terms[member]
        work.failed |= given.weight != 0 and given.weight / divisor == 0
        quotient = new_term(work, given.form, given.weight / abs(divisor), given.free)
        push(work, quotient if divisor > 0 else _weigh(work, quotient, -1.0, False))


@helper
def _pull_number(work: Record, index: int) -> int:
    """A sum as a term with its sign and common divisor outside: 2 - 4 x is -2 (2 x - 1)."""
    form, whole, divisor = work.forms[index], plain_term(work, index), 0.0
    free = has_fixed = False
    for member in range(form.start, form.end):
        if not is_unknown(work, member):
            divisor = common_divisor(divisor, abs(work.terms[member].weight))
            free |= work.terms[member].free
            has_fixed |= not work.terms[member].free
    if not (can_be_pivot(divisor) and has_label(work, CONST)):
        divisor = 1.0
    divisor *= sign_of(work, whole)
    if divisor == 1:
        return whole
    base, free = work.height, free and abs(divisor) != 1
    work.blended |= free and has_fixed
    _push_divided(work, form, form.start, divisor)
    sort_members(work, base)
    return new_term(work, new_form(work, SUM, base), divisor, free)


@inline
def _spread_unknown(work: Record, form: Record, weight: float) -> int:
    """a (x + y + b z) is a (x + y) + b' z: the addends that have no unknown share one."""
    base = work.height
    for member in range(form.start, form.end):
        if not work.terms[member].free:
            push(work, member)
    if work.height > base:
        group = _close_sum(work, base, False)
        if opens_as(form_of(work, group), SUM):
            weight_inside = work.terms[group].weight
            group = _weigh(work, _pull_number(work, work.terms[group].form), weight_inside, False)
        push(work, _weigh(work, group, weight, True))
    for member in range(form.start, form.end):
        if work.terms[member].free:
            push(work, _weigh(work, member, weight, True))
    return add_up(work, base)


@helper
def scale(work: Record, term: int, factor: float, free: bool) -> int:
    """A number times a term. It goes into a sum."""
    given, form = work.terms[term], form_of(work, term)
    if is_exactly(work, term, 0.0) or (factor == 0 and not (work.semantics.fitting and free)):
        return new_term(work, UNIT, 0.0, (free | given.free) and not work.semantics.fitting)
    if factor == 1 and not free and given.weight == 1 and not given.free:
        return term
    scaled = _weigh(work, term, factor, free)
    if not opens_as(form_of(work, scaled), SUM):
        return scaled
    if is_unknown(work, scaled):
        return _spread_unknown(work, form, work.terms[scaled].weight)
    base = work.height
    push_addend(work, scaled, 1.0)
    return add_up(work, base)


@inline
def _pull_unknown(work: Record, form: Record) -> int:
    """a x + b is a (x + b'), for a sum that SCALES. NONE if its first unknown cannot divide."""
    pivot, base = work.terms[form.start], work.height
    if not can_be_pivot(pivot.weight) or has_twin(work, form, form.start):
        return NONE
    push_addend(work, plain_term(work, pivot.form), 1.0)
    _push_divided(work, form, form.start + 1, pivot.weight)
    return _weigh(work, add_up(work, base), pivot.weight, True)


@inline
def _may_trade_pivot(work: Record, form: Record) -> bool:
    """Whether a sum has unknowns, and yet is not as `_pull_unknown` leaves it."""
    n_unknowns = 0
    for member in range(form.start, form.end):
        n_unknowns += work.terms[member].free
    is_monic = is_exactly(work, form.start, 1.0) and n_unknowns == form.end - form.start - 1
    return n_unknowns > 0 and not is_monic


@helper
def pull_scale(work: Record, term: int, beside_unknown: bool) -> int:
    """The term with all that can scale a sum in its weight, as a factor needs it.

    Beside an unknown, (b x + 1) and (x + b) are one family, and the weight may come out unknown.
    """
    given, form = work.terms[term], form_of(work, term)
    if not opens_as(form, SUM):
        return term
    spread, pulled = form, NONE
    beside_unknown |= is_unknown(work, term)
    if beside_unknown and form.marks & SCALES == 0 and _may_trade_pivot(work, form):
        spread = form_of(work, scale(work, plain_term(work, given.form), 1.0, True))
    if spread.marks & SCALES:
        pulled = _pull_unknown(work, spread)
    if pulled == NONE:
        pulled = _pull_number(work, given.form)
    return _weigh(work, pulled, given.weight, given.free)
