"""The rules for a node by its label: folds, symmetries and inverse pairs.

A `literal` node may be folded and may lose signs, but its operands are not rearranged.
"""

import math

from isalsr_fast._kernels.algebra.folding import fold
from isalsr_fast._kernels.algebra.forms import (
    NONE,
    SUM,
    UNIT,
    are_same,
    form_of,
    is_exactly,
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
from isalsr_fast._kernels.algebra.members import sort_members
from isalsr_fast._kernels.algebra.powers import (
    exponential,
    is_whole_power,
    logarithm,
    magnitude,
    raise_to,
    square_root,
)
from isalsr_fast._kernels.algebra.products import multiply_out, push_factor
from isalsr_fast._kernels.algebra.semantics import EVEN, ODD, STEPPED, has_label, has_trait
from isalsr_fast._kernels.algebra.sums import add, scale, sign_of
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags import alphabet as labels

_LARGEST_PHASE = 1e3  # adding to a larger one would round it too much


@helper
def fold_call(work: Record, label: int, first: int, last: int) -> int:
    """The number that a call on numbers is, or on an unknown and uniform terms. Else NONE."""
    if not (is_uniform(work, first) and is_uniform(work, last)):
        return NONE
    unknown = is_unknown(work, first) or is_unknown(work, last)
    a, b = work.terms[first], work.terms[last]
    if has_trait(work, label, STEPPED) if unknown else a.form != UNIT or b.form != UNIT:
        return NONE
    value = fold(work, label, value_of(work, first), value_of(work, last), unknown)
    return NONE if math.isnan(value) else new_term(work, UNIT, value, a.free | b.free)


@inline
def _undoes(work: Record, label: int, inner: int) -> bool:
    """Whether label(inner(u)) is u."""
    if label == labels.TAN:
        return inner == labels.ATAN
    if work.semantics.saturates:
        return False
    if label == labels.SINH:
        return inner == labels.ASINH
    if label == labels.COSH:
        return inner == labels.ACOSH
    if label == labels.TANH:
        return inner == labels.ATANH
    if label == labels.SIN:
        return inner == labels.ASIN
    return label == labels.COS and inner == labels.ACOS


@inline
def _changes_nothing(label: int, inner: int) -> bool:
    """Whether label(inner(u)) is inner(u)."""
    if label in (labels.FLOOR, labels.CEIL, labels.ROUND):
        return inner in (labels.FLOOR, labels.CEIL, labels.ROUND, labels.SIGN)
    return label == inner and label in (labels.SIGN, labels.RELU)


@inline
def _cosine_as_sine(work: Record, term: int) -> int:
    """cos(u + a) is sin(u + a'). Else NONE."""
    form = form_of(work, term)
    if not is_exactly(work, term, 1.0) or not opens_as(form, SUM):
        return NONE
    last = work.terms[form.end - 1]
    if last.form != UNIT or not is_unknown(work, form.end - 1) or abs(last.weight) > _LARGEST_PHASE:
        return NONE
    shifted = add(work, term, new_term(work, UNIT, math.pi / 2, False))
    return new_call(work, labels.SIN, shifted, NONE)


@inline
def _rearrange(work: Record, label: int, term: int) -> int:
    inner = form_of(work, term)
    if label == labels.EXP:
        return exponential(work, term)
    if label == labels.LOG:
        return logarithm(work, term)
    if label == labels.SQRT:
        return square_root(work, term)
    if label == labels.ABS:
        return magnitude(work, term)
    if is_exactly(work, term, 1.0) and _undoes(work, label, inner.label):
        return inner.start
    if is_exactly(work, term, 1.0) and _changes_nothing(label, inner.label):
        return term
    if label == labels.COS and has_label(work, labels.SIN):
        shifted = _cosine_as_sine(work, term)
        if shifted != NONE:
            return shifted
    return new_call(work, label, term, NONE)


@inline
def apply_unary(work: Record, label: int, term: int, literal: bool) -> int:
    folded, sign = fold_call(work, label, term, term), 1.0
    if folded != NONE:
        return folded
    if work.terms[term].form == UNIT:
        return new_call(work, label, term, NONE)
    if has_trait(work, label, EVEN) and form_of(work, term).label == labels.ABS:
        given = work.terms[term]
        term = scale(work, form_of(work, term).start, given.weight, given.free)
    if has_trait(work, label, ODD | EVEN):
        sign = sign_of(work, term)
        if sign < 0:
            term = scale(work, term, -1.0, False)
    result = new_call(work, label, term, NONE) if literal else _rearrange(work, label, term)
    return scale(work, result, -1.0, False) if sign < 0 and has_trait(work, label, ODD) else result


@inline
def apply_power(work: Record, base: int, exponent: int, literal: bool) -> int:
    """`literal` is for the operands. A fractional power is literal wherever it is watched."""
    a, b, semantics = work.terms[base], work.terms[exponent], work.semantics
    is_one = a.form == UNIT and is_exactly(work, base, 1.0) and not semantics.clamps
    if is_one or is_exactly(work, exponent, 0.0):
        return new_term(work, UNIT, 1.0, (a.free | b.free) and not semantics.fitting)
    flat = is_exactly(work, base, 0.0) or (a.form == UNIT and is_exactly(work, base, -1.0))
    flat &= is_unknown(work, exponent)
    folded = NONE if flat else fold_call(work, labels.POW, base, exponent)
    if folded != NONE:
        return folded
    if not literal and a.form != UNIT and is_whole_power(work, base, exponent):
        start = work.height
        push_factor(work, base, b.weight, b.free)
        return multiply_out(work, start)
    if literal or work.watched or (a.form == UNIT and b.form == UNIT):
        return new_call(work, labels.POW, base, exponent)
    return raise_to(work, base, exponent)


@inline
def _join_numbers(work: Record, label: int, first: int, second: int) -> int:
    """Two numbers under one variadic node as one. NONE if that would change the family."""
    a, b = work.terms[first], work.terms[second]
    if label == labels.ADD:
        value = a.weight + b.weight
    elif label == labels.MUL:
        if is_exactly(work, first, 0.0) or is_exactly(work, second, 0.0):
            return new_term(work, UNIT, 0.0, (a.free | b.free) and not work.semantics.fitting)
        value = times(work, a.weight, b.weight)
    elif is_unknown(work, first) == is_unknown(work, second):
        value = min(a.weight, b.weight) if label == labels.MIN else max(a.weight, b.weight)
    else:
        return NONE
    return new_term(work, UNIT, value, a.free | b.free)


@inline
def _join(work: Record, label: int, first: int, second: int) -> int:
    """Two neighbours among sorted operands as one. Else NONE."""
    a, b = work.terms[first], work.terms[second]
    if a.form == UNIT and b.form == UNIT:
        return _join_numbers(work, label, first, second)
    selects = label == labels.MIN or label == labels.MAX
    if selects and are_same(work, first, second):
        return new_term(work, a.form, a.weight, a.free | b.free)
    return NONE


@inline
def _open_selections(work: Record, label: int, base: int) -> None:
    """min(u, min(v, w)) is min(u, v, w)."""
    for at in range(base, work.height):
        inner = form_of(work, work.stack[at])
        if opens_as(inner, label) and is_exactly(work, work.stack[at], 1.0):
            work.stack[at] = inner.start
            for member in range(inner.start + 1, inner.end):
                push(work, member)


@inline
def _join_neighbours(work: Record, label: int, base: int) -> None:
    end, work.height = work.height, base + 1
    for at in range(base + 1, end):
        joined = _join(work, label, work.stack[work.height - 1], work.stack[at])
        work.height -= joined != NONE
        push(work, work.stack[at] if joined == NONE else joined)


@helper
def apply_variadic(work: Record, label: int, base: int) -> int:
    """min, max, a literal sum or product, or a label that has no rule."""
    selects = label == labels.MIN or label == labels.MAX
    if selects:
        _open_selections(work, label, base)
    sort_members(work, base)
    if selects or label == labels.ADD or label == labels.MUL:
        _join_neighbours(work, label, base)
        last = work.stack[work.height - 1]
        if not selects and work.height - base > 1 and work.terms[last].form == UNIT:
            work.height -= is_exactly(work, last, 1.0 if label == labels.MUL else 0.0)
        if work.height - base == 1:
            work.height = base
            return work.stack[base]
    return plain_term(work, new_form(work, label, base))
