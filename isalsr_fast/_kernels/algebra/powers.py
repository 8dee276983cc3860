"""The rules for abs, sqrt, exp, log and powers. No operand here is a plain number."""

import math

from isalsr_fast._kernels.algebra.folding import is_whole
from isalsr_fast._kernels.algebra.forms import (
    NONE,
    ONE,
    PRODUCT,
    SUM,
    UNIT,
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
    value_of,
)
from isalsr_fast._kernels.algebra.interning import new_call
from isalsr_fast._kernels.algebra.products import (
    can_divide_by,
    multiply,
    multiply_out,
    push_factor,
)
from isalsr_fast._kernels.algebra.quotients import as_power
from isalsr_fast._kernels.algebra.semantics import (
    EVEN,
    NO_GUARD,
    NONNEGATIVE,
    PARTIAL,
    has_label,
    has_trait,
)
from isalsr_fast._kernels.algebra.sums import LARGEST_WHOLE, add, add_up, pull_scale, scale
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import ABS, EXP, LOG, POW, SQRT

# A number leaves an exponential or a power only if the logarithm of its share is below this.
# What stays inside then overflows hardly sooner than the whole did.
_LARGEST_LOG = 100.0


@helper
def magnitude(work: Record, term: int) -> int:
    """abs(c u^2 v) is |c| u^2 abs(v), and abs(1/u) is 1/abs(u)."""
    term = pull_scale(work, term, False)
    given, form, base = work.terms[term], form_of(work, term), work.height
    signed = plain_term(work, given.form)
    push_factor(work, new_term(work, UNIT, abs(given.weight), given.free), 1.0, False)
    if form.marks & NONNEGATIVE:
        push_factor(work, signed, 1.0, False)
        return multiply_out(work, base)
    if opens_as(form, PRODUCT):
        for member in range(form.start, form.end):
            if form_of(work, member).marks & NONNEGATIVE or not is_odd(work.terms[member].weight):
                push(work, member)
        inside = work.height
        for member in range(form.start, form.end):
            if form_of(work, member).marks & NONNEGATIVE == 0 and is_odd(work.terms[member].weight):
                push(work, member)
        signed = multiply_out(work, inside)
    power = work.terms[as_power(work, work.terms[signed].form)]
    bars = new_call(work, ABS, plain_term(work, power.form), NONE)
    push_factor(work, bars, power.weight, power.free)
    push_factor(work, new_term(work, UNIT, abs(work.terms[signed].weight), False), 1.0, False)
    return multiply_out(work, base)


@helper
def _split_unknown(work: Record, term: int, degree: float) -> tuple[float, int]:
    """A term as a positive unknown times a rest, if its power of this degree is safe; else NONE."""
    if not work.semantics.fitting:
        return 1.0, NONE
    pulled = work.terms[pull_scale(work, term, False)]
    size = abs(pulled.weight)
    if not pulled.free or size == 0 or abs(degree * math.log(size)) > _LARGEST_LOG:
        return 1.0, NONE
    return size, scale(work, plain_term(work, pulled.form), pulled.weight / size, False)


@inline
def _is_plain_log(work: Record, operand: int) -> bool:
    guard = work.semantics.log_guard
    return guard == NO_GUARD or (guard == 0 and not may_vanish(work, operand))


@inline
def logarithm(work: Record, term: int) -> int:
    """log(a u) is log(u) + a', log(c exp(u)) is u + log(c), and log(u^n) is n log(u)."""
    given, form, semantics = work.terms[term], form_of(work, term), work.semantics
    if not _is_plain_log(work, term):
        return new_call(work, LOG, term, NONE)
    size, rest = _split_unknown(work, term, 1.0)
    if rest != NONE:
        shift = new_term(work, UNIT, math.log(size), True)
        return add(work, new_call(work, LOG, rest, NONE), shift)
    if form.label == EXP and given.weight > 0 and not semantics.saturates:
        free = given.free and (given.weight != 1 or semantics.fitting)
        return add(work, form.start, new_term(work, UNIT, math.log(given.weight), free))
    if is_exactly(work, term, 1.0):
        power = work.terms[as_power(work, given.form)]
        base = plain_term(work, power.form)
        if has_trait(work, LOG, EVEN) or is_odd(power.weight) or is_nonnegative(work, base):
            return scale(work, new_call(work, LOG, base, NONE), power.weight, power.free)
    return new_call(work, LOG, term, NONE)


@inline
def square_root(work: Record, term: int) -> int:
    """sqrt(a u) is a' sqrt(u), and sqrt(u^2) is abs(u)."""
    size, rest = _split_unknown(work, term, 0.5)
    if rest != NONE:
        return scale(work, new_call(work, SQRT, rest, NONE), math.sqrt(size), True)
    if is_exactly(work, term, 1.0) and has_label(work, ABS):
        power = work.terms[as_power(work, work.terms[term].form)]
        if not is_odd(power.weight):
            bars = magnitude(work, plain_term(work, power.form))
            return multiply(work, ONE, bars, power.weight / 2)
    return new_call(work, SQRT, term, NONE)


@helper
def _leaves_exp(work: Record, addend: int) -> bool:
    """Whether exp(addend) is simpler: for an unknown number, and for n log(u)."""
    given, form = work.terms[addend], form_of(work, addend)
    if is_unknown(work, addend):
        return given.form == UNIT and abs(given.weight) <= _LARGEST_LOG
    if form.label != LOG or not _is_plain_log(work, form.start):
        return False
    if has_trait(work, LOG, EVEN) and not has_label(work, ABS):
        return False
    small = is_whole(given.weight) and abs(given.weight) <= _LARGEST_LOG
    return small and (given.weight > 0 or can_divide_by(work, form.start))


@helper
def exponential(work: Record, term: int) -> int:
    """exp(u + a) is a' exp(u), and exp(u + n log(v)) is v^n exp(u)."""
    form, base = form_of(work, term), work.height
    is_sum = opens_as(form, SUM) and is_exactly(work, term, 1.0)
    first, end = (form.start, form.end) if is_sum else (term, term + 1)
    for addend in range(first, end):
        if not _leaves_exp(work, addend):
            push(work, addend)
    if work.height - base == end - first:
        work.height = base
        return new_call(work, EXP, term, NONE)
    if work.height > base:
        push_factor(work, new_call(work, EXP, add_up(work, base), NONE), 1.0, False)
    for addend in range(first, end):
        given, operand = work.terms[addend], form_of(work, addend).start
        if not _leaves_exp(work, addend):
            continue
        if given.form == UNIT:
            push_factor(work, new_term(work, UNIT, math.exp(given.weight), True), 1.0, False)
        else:
            operand = magnitude(work, operand) if has_trait(work, LOG, EVEN) else operand
            push_factor(work, operand, given.weight, given.free and given.weight != 1)
    return multiply_out(work, base)


@inline
def is_whole_power(work: Record, base: int, exponent: int) -> bool:
    """Whether base^exponent is a product."""
    count, weight = work.terms[exponent].weight, abs(work.terms[base].weight)
    if work.terms[exponent].form != UNIT or is_unknown(work, exponent) or not is_whole(count):
        return False
    if abs(count) > LARGEST_WHOLE or (weight > 0 and abs(count * math.log(weight)) > _LARGEST_LOG):
        return False
    return count > 0 or can_divide_by(work, base)


@inline
def _unnest(work: Record, base: int, exponent: int) -> int:
    """(u^n)^v is u^(n v), with abs(u) if n is even; so are (u^w)^v and exp(w)^v. Else NONE."""
    form, semantics = form_of(work, base), work.semantics
    if form.marks & PARTIAL and may_vanish(work, exponent):  # NaN^0 is 1
        return NONE
    if form.label == EXP and not semantics.saturates:
        return exponential(work, multiply(work, form.start, exponent, 1.0))
    if form.label == POW and is_nonnegative(work, form.start):
        return new_call(work, POW, form.start, multiply(work, form.start + 1, exponent, 1.0))
    power = work.terms[as_power(work, work.terms[base].form)]
    inner = plain_term(work, power.form)
    if power.weight == 1:
        return NONE
    if not is_nonnegative(work, inner):
        if not is_odd(power.weight) and has_label(work, ABS):
            inner = magnitude(work, inner)
        elif semantics.magnitude_powers or not is_odd(power.weight):
            return NONE
    return new_call(work, POW, inner, scale(work, exponent, power.weight, power.free))


@inline
def raise_to(work: Record, base: int, exponent: int) -> int:
    """A power that is no product."""
    given, semantics = work.terms[base], work.semantics
    hides_nan = given.weight == 1 and form_of(work, exponent).marks & PARTIAL != 0
    is_rate = given.form == UNIT and is_unknown(work, base) and given.weight > 0
    if is_rate and not hides_nan and has_label(work, EXP):
        return exponential(work, scale(work, exponent, math.log(given.weight), True))
    if given.form == UNIT or (semantics.magnitude_powers and may_vanish(work, base)):
        return new_call(work, POW, base, exponent)
    if is_uniform(work, exponent):
        degree = value_of(work, exponent)
        size, rest = _split_unknown(work, base, degree)
        if rest != NONE:
            return scale(work, new_call(work, POW, rest, exponent), size**degree, True)
    unnested = _unnest(work, base, exponent) if is_exactly(work, base, 1.0) else NONE
    if unnested != NONE:
        return unnested
    is_half = work.terms[exponent].form == UNIT and is_exactly(work, exponent, 0.5)
    roots_agree = semantics.magnitude_powers == has_trait(work, SQRT, EVEN)
    if is_half and roots_agree and has_label(work, SQRT):
        return new_call(work, SQRT, base, NONE)
    return new_call(work, POW, base, exponent)
