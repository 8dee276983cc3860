"""The rules for products."""

from isalsr_fast._kernels.algebra.factoring import close_product, pull_common
from isalsr_fast._kernels.algebra.forms import (
    DIVISOR,
    NONE,
    ONE,
    PRIVATE,
    PRODUCT,
    SUM,
    UNIT,
    VARIES,
    form_of,
    is_exactly,
    is_nonnegative,
    is_odd,
    is_uniform,
    is_unknown,
    may_vanish,
    new_term,
    opens_as,
    plain_term,
    push,
    times,
    value_of,
)
from isalsr_fast._kernels.algebra.interning import new_call
from isalsr_fast._kernels.algebra.members import merge_like, sort_members
from isalsr_fast._kernels.algebra.semantics import EVEN, NO_GUARD, has_label, has_trait
from isalsr_fast._kernels.algebra.sums import (
    LARGEST_WHOLE,
    add,
    pull_scale,
    scale,
)
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import (
    ABS,
    CBRT,
    CONST,
    COS,
    EXP,
    POW,
    SIN,
    SQRT,
    VARIABLE,
)

# What a product's rewriting leaves undone, the next pass does.
_ROUNDS = 3


@inline
def _push_number(work: Record, value: float, exponent: float, free: bool) -> None:
    """Divisors are kept apart, so that 49 / 49 is exactly 1."""
    power = value if abs(exponent) == 1 else value ** abs(exponent)
    work.failed |= power == 0 and value != 0
    push(work, new_term(work, UNIT if exponent > 0 else DIVISOR, power, free))


@helper
def push_factor(work: Record, term: int, exponent: float, free: bool) -> None:
    """Stack a whole power of a term; a product as its members. `free` is the exponent's flag."""
    if form_of(work, term).label == SUM:
        term = pull_scale(work, term, False)
    given, form = work.terms[term], form_of(work, term)
    if given.weight != 1 or given.free:
        _push_number(work, given.weight, exponent, given.free | free)
    if opens_as(form, PRODUCT):
        for member in range(form.start, form.end):
            inner = work.terms[member]
            work.failed |= abs(inner.weight * exponent) > LARGEST_WHOLE
            push(work, new_term(work, inner.form, inner.weight * exponent, inner.free | free))
    elif given.form != UNIT:
        push(work, new_term(work, given.form, exponent, free))


@inline
def _fold_numbers(work: Record, base: int, so_far: int) -> int:
    """Pop the numbers off sorted factors, and multiply the number `so_far` by them."""
    above, below, free = work.terms[so_far].weight, 1.0, work.terms[so_far].free
    zero = is_exactly(work, so_far, 0.0)
    while work.height > base and work.terms[work.stack[work.height - 1]].form <= DIVISOR:
        work.height -= 1
        number = work.terms[work.stack[work.height]]
        zero |= is_exactly(work, work.stack[work.height], 0.0)
        free |= number.free
        if number.form == UNIT:
            above = times(work, above, number.weight)
        else:
            below = times(work, below, number.weight)
    if zero:
        return new_term(work, UNIT, 0.0, free and not work.semantics.fitting)
    work.failed |= below == 0 or (above != 0 and above / below == 0)
    return new_term(work, UNIT, above / below, free)


@inline
def _absorb_in_unknown(work: Record, base: int) -> bool:
    """An unknown factor takes in the uniform ones, and lets each sum choose its pivot."""
    changed = False
    for at in range(base, work.height):
        factor, form = work.terms[work.stack[at]], form_of(work, work.stack[at])
        if is_uniform(work, work.stack[at]):
            pulled = new_term(work, UNIT, form.value, True)
        elif form.label == SUM and form.marks & PRIVATE:
            pulled = pull_scale(work, plain_term(work, factor.form), True)
        else:
            continue
        if work.terms[pulled].form != factor.form:
            work.stack[at], changed = ONE, True
            push_factor(work, plain_term(work, work.terms[pulled].form), factor.weight, False)
            _push_number(work, work.terms[pulled].weight, factor.weight, True)
    return changed


@inline
def _base_of(work: Record, form: Record) -> int:
    """The form on which a power's exponents add, with UNIT for e. NONE if they do not."""
    semantics = work.semantics
    if form.label == EXP and not semantics.saturates:
        return UNIT
    if form.label != POW or not is_exactly(work, form.start, 1.0):
        return NONE
    guarded = not is_nonnegative(work, form.start) or may_vanish(work, form.start)
    return NONE if semantics.magnitude_powers and guarded else work.terms[form.start].form


@helper
def _raise_further(work: Record, at: int, factor: float, addend: int) -> None:
    """Change the power at a place of the stack from b^u to b^(factor u + addend)."""
    power = form_of(work, work.stack[at])
    exponent = scale(work, power.end - 1, factor, False)
    if addend != NONE:
        exponent = add(work, exponent, addend)
    if power.label == EXP:
        work.stack[at] = new_call(work, EXP, exponent, NONE)
    else:
        work.stack[at] = new_call(work, POW, power.start, exponent)


@inline
def _join_powers(work: Record, base: int) -> bool:
    """b^u b^v is b^(u + v), (b^u)^n is b^(n u), and b^u b^n is b^(u + n)."""
    n_powers, changed = 0, False
    for at in range(base, work.height):
        power, count = form_of(work, work.stack[at]), work.terms[work.stack[at]].weight
        shared = _base_of(work, power)
        if shared == NONE:
            continue
        n_powers += 1
        if work.forms[shared].power_at != NONE:
            exponent = scale(work, power.end - 1, count, False)
            _raise_further(work, work.forms[shared].power_at, 1.0, exponent)
            work.stack[at], changed = ONE, True
        else:
            work.forms[shared].power_at = at
            if count != 1:
                _raise_further(work, at, count, NONE)
                changed = True
    if n_powers == 0:
        return False
    for at in range(base, work.height):
        factor, slot = work.terms[work.stack[at]], form_of(work, work.stack[at]).power_at
        if slot != NONE and factor.form != UNIT and form_of(work, work.stack[at]).label != POW:
            _raise_further(work, slot, 1.0, new_term(work, UNIT, factor.weight, factor.free))
            work.stack[at], changed = ONE, True
    for at in range(base, work.height):
        power = form_of(work, work.stack[at])
        if power.label == POW:
            form_of(work, power.start).power_at = NONE
    work.forms[UNIT].power_at = NONE
    return changed


@inline
def _undo_roots(work: Record, base: int) -> bool:
    """sqrt(u)^2 and cbrt(u)^3 are u, and abs(u)^2 is u^2."""
    changed = False
    for at in range(base, work.height):
        factor, root = work.terms[work.stack[at]], form_of(work, work.stack[at])
        degree = 3.0 if root.label == CBRT else 2.0
        if abs(factor.weight) < degree or root.label not in (SQRT, CBRT, ABS):
            continue
        inner, count = root.start, float(int(factor.weight / degree))
        if count < 0 and not can_divide_by(work, inner):
            continue
        if root.marks & PRIVATE and factor.weight != count * degree:  # its unknowns would double
            continue
        drops_sign = root.label == SQRT and has_trait(work, SQRT, EVEN)
        if drops_sign and is_odd(count) and not is_nonnegative(work, inner):
            if not has_label(work, ABS):
                continue
            inner = new_call(work, ABS, inner, NONE)
        work.stack[at] = new_term(work, factor.form, factor.weight - count * degree, factor.free)
        push_factor(work, inner, count * degree if root.label == ABS else count, False)
        changed = True
    return changed


@inline
def _factor_sums(work: Record, base: int) -> bool:
    changed = False
    for at in range(base, work.height):
        factor, rest = work.terms[work.stack[at]], pull_common(work, work.stack[at])
        if rest != NONE:
            work.stack[at], changed = ONE, True
            push_factor(work, rest, factor.weight, factor.free)
    return changed


@inline
def _are_inert(work: Record, base: int) -> bool:
    """Whether no rule concerns any of the factors. One look is cheaper than one for each rule."""
    inert = True
    for at in range(base, work.height):
        factor = form_of(work, work.stack[at])
        plain = (factor.label == VARIABLE) | (factor.label == SIN) | (factor.label == COS)
        inert &= plain & (factor.marks & VARIES != 0)
    return inert


@helper
def multiply_out(work: Record, base: int) -> int:
    """The product of the factors, with like ones collected."""
    number = ONE
    for done in range(_ROUNDS + 1):
        sort_members(work, base)
        number = _fold_numbers(work, base, number)
        merge_like(work, base)
        if done == _ROUNDS or _are_inert(work, base):
            break
        is_lone = work.height - base == 1 and work.terms[work.stack[base]].weight == 1
        if is_lone or not (
            _join_powers(work, base)
            or _undo_roots(work, base)
            or _factor_sums(work, base)
            or (is_unknown(work, number) and _absorb_in_unknown(work, base))
        ):
            break
    return close_product(work, base, number)


@helper
def multiply(work: Record, first: int, second: int, exponent: float) -> int:
    """first times a whole power of second."""
    base = work.height
    push_factor(work, first, 1.0, False)
    push_factor(work, second, exponent, False)
    return multiply_out(work, base)


@helper
def can_divide_by(work: Record, term: int) -> bool:
    """Whether dividing by it is plain division, but at isolated points."""
    guard, weight = work.semantics.division_guard, work.terms[term].weight
    if not has_label(work, CONST) and abs(weight) != 1:
        return False
    if is_uniform(work, term):
        is_number = work.terms[term].form == UNIT
        return abs(value_of(work, term)) > max(guard, 0.0) and (is_number or guard <= 0)
    if weight == 0 or guard > 0:
        return False
    return not may_vanish(work, term) or (guard == NO_GUARD and not work.watched)
