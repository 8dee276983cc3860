"""Makes each form once, with its hashes and its marks."""

import math

import numpy as np

from isalsr_fast._kernels.algebra.folding import fold
from isalsr_fast._kernels.algebra.forms import (
    FIRST_VARIABLE,
    FLIPS,
    FORM_ROOM,
    NONE,
    NUMBER,
    PRIVATE,
    PRODUCT,
    SCALES,
    SEALED,
    SUM,
    TERM_ROOM,
    TIED,
    UNIT,
    VARIES,
    form_of,
    is_nonnegative,
    is_odd,
    is_uniform,
    is_unknown,
    may_vanish,
    plain_term,
    push,
    value_of,
)
from isalsr_fast._kernels.algebra.semantics import (
    KINKED,
    NONNEGATIVE,
    ODD,
    PARTIAL,
    STEPPED,
    VANISHES,
    has_trait,
)
from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.dags.alphabet import ACOS, ACOSH, EXP, LOG, ORDERED, POW, VARIABLE

_INHERITED = PARTIAL | KINKED | VARIES | PRIVATE | TIED
_U = np.uint64
# A rank is a form's size, its first variable, and a hash of its shape, from the high bits down.
_LARGEST_SIZE, _SIZE_SHIFT, _VARIABLE_SHIFT, _HASH_SHIFT = 4095, _U(52), _U(38), _U(26)
_UNKNOWN_BITS = _U(1)


@inline
def _is_switched_off(work: Record, term: int) -> bool:
    """Whether it is an unknown of 0 times a form, and so is flat for now."""
    return is_unknown(work, term) & (work.terms[term].weight == 0)


@inline
def _mark_sum(work: Record, form: Record) -> None:
    marks, value, flat, vanishes = NONNEGATIVE | SCALES, 0.0, True, True
    for member in range(form.start, form.end):
        marks &= SCALES if is_unknown(work, member) else NONNEGATIVE * is_nonnegative(work, member)
        value += value_of(work, member)
        flat &= _is_switched_off(work, member) | is_uniform(work, member)
        vanishes &= may_vanish(work, member)
    vanishes |= form.marks & KINKED != 0
    form.marks |= marks | VANISHES * vanishes | KINKED * (flat & (form.marks & VARIES != 0))
    form.value = value


@inline
def _mark_product(work: Record, form: Record) -> None:
    nonnegative, value = True, 1.0
    for member in range(form.start, form.end):
        factor, odd = form_of(work, member), is_odd(work.terms[member].weight)
        nonnegative &= not odd or factor.marks & NONNEGATIVE != 0
        form.marks |= factor.marks & (VANISHES | FLIPS * odd)
        if form.marks & VARIES == 0:
            value *= factor.value ** work.terms[member].weight
    form.marks |= NONNEGATIVE * nonnegative
    form.value = value


@inline
def _mark_call(work: Record, form: Record) -> None:
    label, first = form.label, form.start
    form.marks |= work.semantics.traits[label] & (PARTIAL | KINKED | VANISHES | NONNEGATIVE)
    form.marks |= KINKED * (_is_switched_off(work, first) | _is_switched_off(work, form.end - 1))
    reaches_one = label in (LOG, ACOS, ACOSH) and form_of(work, first).marks & KINKED != 0
    if reaches_one or (label != EXP and may_vanish(work, first)):
        form.marks |= VANISHES
    if label == POW and is_nonnegative(work, first):
        form.marks |= NONNEGATIVE
    scales = is_unknown(work, first) or form_of(work, first).marks & SCALES != 0
    if scales and has_trait(work, label, ODD) and form.marks & TIED == 0:
        form.marks |= FLIPS
    form.value = math.nan
    if form.marks & (VARIES | PRIVATE) == 0 and not has_trait(work, label, STEPPED):
        form.value = fold(work, label, value_of(work, first), value_of(work, form.end - 1), True)


@inline
def _mark(work: Record, form: Record) -> None:
    if form.label == SUM:
        _mark_sum(work, form)
    elif form.label == PRODUCT:
        _mark_product(work, form)
    elif form.label == SEALED:
        form.marks = form.marks & ~PRIVATE | TIED | VANISHES * may_vanish(work, form.start)
        form.value = value_of(work, form.start)
    else:
        _mark_call(work, form)
    if not math.isfinite(form.value):
        form.marks |= VARIES
    if form.marks & VARIES == 0 and form.value == 0:
        form.marks |= VANISHES


@inline
def _summarize(work: Record, form: Record) -> None:
    """What follows from the members alone: the hashes, the size, and the inherited marks."""
    shape = digest = _U(form.label)
    size, lead, marks = int(form.label > SEALED), 0, 0
    ordered = work.semantics.arity[form.label] == ORDERED
    for member in range(form.start, form.end):
        inner, weight = form_of(work, member), work.terms[member].weight
        bits, unknown = np.float64(weight).view(np.uint64), is_unknown(work, member)
        place = _U((member - form.start) * ordered)
        known_bits = _UNKNOWN_BITS if unknown else mix(bits)
        shape += mix(inner.rank + known_bits + (place << _HASH_SHIFT))
        digest = mix(digest + inner.digest) + bits + _U(unknown)
        size += inner.size * (int(min(abs(weight), _LARGEST_SIZE)) if form.label == PRODUCT else 1)
        lead = max(lead, inner.lead)
        marks |= inner.marks & _INHERITED | PRIVATE * unknown
    form.size, form.lead, form.marks = min(size, _LARGEST_SIZE), lead, marks
    form.rank = _U(form.size) << _SIZE_SHIFT | _U(lead) << _VARIABLE_SHIFT | shape >> _HASH_SHIFT
    form.digest = mix(digest)


@inline
def _are_alike(work: Record, one: Record, other: Record) -> bool:
    if one.label != other.label or one.end - one.start != other.end - other.start:
        return False
    alike = True
    for at in range(one.end - one.start):
        a, b = work.terms[one.start + at], work.terms[other.start + at]
        alike &= (a.form == b.form) & (a.weight == b.weight)
    return alike


@inline
def _find_or_keep(work: Record, new: int) -> int:
    """The earlier form that equals the newest, which is then forgotten; or else the newest."""
    form = work.forms[new]
    bucket = form.digest & work.bucket_mask
    found = work.buckets[bucket]
    while found != NONE:
        old = work.forms[found]
        if old.digest == form.digest and _are_alike(work, old, form):
            for at in range(form.end - form.start):
                given, stored = work.terms[form.start + at], work.terms[old.start + at]
                work.blended |= given.free != stored.free
                work.freed |= given.free & (not stored.free)
                stored.free |= given.free
            work.n_forms, work.n_terms = new, form.start
            return found
        found = old.next
    form.next, work.buckets[bucket] = work.buckets[bucket], new
    return new


@helper
def new_form(work: Record, label: int, base: int) -> int:
    """The form of these members, in this order. No rule is applied."""
    count, new = work.height - base, work.n_forms
    work.height = base
    if work.failed or new == FORM_ROOM or work.n_terms + count >= TERM_ROOM:
        work.failed = True
        return UNIT
    form = work.forms[new]
    form.label, form.start, form.end = label, work.n_terms, work.n_terms + count
    for at in range(count):
        given, member = work.terms[work.stack[base + at]], work.terms[form.start + at]
        member.form, member.weight, member.free = given.form, given.weight, given.free
    work.n_forms, work.n_terms = new + 1, form.end
    _summarize(work, form)
    found = new if form.marks & PRIVATE else _find_or_keep(work, new)
    if found == new:
        form.slot = form.power_at = form.line = NONE
        _mark(work, form)
    return found


@helper
def new_call(work: Record, label: int, first: int, second: int) -> int:
    """The term of a call on one term, or two. No rule is applied."""
    base = work.height
    push(work, first)
    if second != NONE:
        push(work, second)
    return plain_term(work, new_form(work, label, base))


@helper
def clear_forms(work: Record, n_lines: int) -> None:
    """Leave only the numbers' forms and the variables, each with a term of the same index."""
    work.n_terms, work.height, work.blended = 0, 0, False
    work.n_forms = FIRST_VARIABLE + work.n_vars
    for index in range(work.n_forms):
        form, variable = work.forms[index], index - FIRST_VARIABLE
        plain_term(work, index)
        form.start = form.end = 0
        form.slot = form.power_at = NONE
        form.value, form.line, form.digest = 1.0, max(variable, 0), mix(_U(index))
        if variable < 0:
            form.label, form.marks, form.size, form.lead = NUMBER, NONNEGATIVE, 0, 0
        else:
            form.label, form.marks, form.size, form.lead = VARIABLE, VARIES, 1, MAX_VARS - variable
        form.rank = _U(form.size) << _SIZE_SHIFT | _U(form.lead) << _VARIABLE_SHIFT | _U(index)
    n_buckets = 2
    while n_buckets < 2 * n_lines:
        n_buckets *= 2
    work.bucket_mask = _U(n_buckets - 1)
    for bucket in range(n_buckets):
        work.buckets[bucket] = NONE
