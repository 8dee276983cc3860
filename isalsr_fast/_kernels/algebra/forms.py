"""Normal forms, and the scratch record that holds them.

A *term* is a number, its weight, times a form. Every value is a term: 3 is 3 times the form UNIT.
A *form* is a label and a list of terms, its *members*. Those of a SUM are its addends, those of a
PRODUCT have their exponents for weights, and those of a call are its operands. Terms and forms are
known by their indices, and equal forms have one index.

For fitting, a free weight is an *unknown*: a constant that occurs nowhere else, and so may take in
any number. A form that holds one is PRIVATE, and is equal to no other. What a row uses twice is
SEALED first, so that no rule changes an unknown for the sake of one use.

Members are gathered on a stack. A function with a `base` takes those from there up, and pops them.
When room or the range of floats runs out, `failed` is set. Indices stay valid even then.
"""

import math

import numpy as np

from isalsr_fast._kernels.algebra.folding import fold
from isalsr_fast._kernels.algebra.listing import INPUT_ROOM, LINE_ROOM, LISTING
from isalsr_fast._kernels.algebra.semantics import (
    KINKED,
    NONNEGATIVE,
    ODD,
    PARTIAL,
    SEMANTICS,
    STEPPED,
    VANISHES,
    has_trait,
)
from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Record, helper, inline, record
from isalsr_fast._kernels.base.limits import MAX_VARS, NODE_ROOM
from isalsr_fast._kernels.base.sorting import make_sort
from isalsr_fast._kernels.dags.alphabet import ACOS, EXP, LOG, ORDERED, POW, VARIABLE
from isalsr_fast._kernels.dags.graph import GRAPH

# A sum or a product with more members is not copied into another: chains would take squared time.
WIDEST = 64

NONE = -1
UNIT, DIVISOR = 0, 1  # forms. A product gathers its numbers as terms of these
ONE = 0  # a term
FIRST_VARIABLE = 2  # as a form, and as a term
NUMBER, SUM, PRODUCT, SEALED = range(1, 5)  # labels that no node has

# The marks of a form, beside the first four traits of a label.
VARIES = 16  # it has no one value that we know
PRIVATE = 32
TIED = 64  # it holds something sealed
SCALES = 128  # a sum whose weights are all unknowns
FLIPS = 256  # its unknowns can change its sign
_INHERITED = PARTIAL | KINKED | VARIES | PRIVATE | TIED

_TERM_ROOM = 1 << 23
_FORM_ROOM = 1 << 20
_STACK_ROOM = 1 << 21
_SMALLEST = float(np.finfo(np.float64).tiny)
_U = np.uint64
# A rank is a form's size, its first variable, and a hash of its shape, from the high bits down.
_LARGEST_SIZE, _SIZE_SHIFT, _VARIABLE_SHIFT, _HASH_SHIFT = 4095, _U(52), _U(38), _U(26)
_UNKNOWN_BITS = _U(1)

_TERM = record(form=np.int64, weight=np.float64, free=np.bool_)
_FORM = record(
    label=np.int64,
    start=np.int64,  # its members are the terms from start to end
    end=np.int64,
    marks=np.int64,
    value=np.float64,  # unless it VARIES
    size=np.int64,  # how many variables and calls it has, as a tree
    lead=np.int64,  # MAX_VARS less its first variable
    rank=np.uint64,  # depends on no unknown's value
    digest=np.uint64,  # depends on all values
    next=np.int64,  # in its bucket
    # These two are NONE but while a sum or a product is being collected.
    slot=np.int64,  # its place on the stack as an addend with an unknown
    power_at=np.int64,  # the place of a power that has it for its base
    line=np.int64,  # where it is spelled
)
_USE = record(count=np.int64, term=np.int64, watched=np.bool_, merged=np.bool_)

SIMPLIFIER = record(
    semantics=SEMANTICS,
    failed=np.bool_,
    freed=np.bool_,  # a stored member has just become free
    watched=np.bool_,  # the current node feeds one that HIDES_NAN
    n_vars=np.int64,
    n_terms=np.int64,
    n_forms=np.int64,
    height=np.int64,
    n_spelled=np.int64,  # nodes; stamps their inputs
    bucket_mask=np.uint64,
    graph=GRAPH,
    line_of=(np.int64, NODE_ROOM),
    listings=(LISTING, 2),
    uses=(_USE, LINE_ROOM),
    operands=(np.int64, (INPUT_ROOM, 2)),
    path=(np.int64, (_FORM_ROOM, 2)),
    buckets=(np.int64, 4 * LINE_ROOM),
    stack=(np.int64, _STACK_ROOM),
    spare=(np.int64, _STACK_ROOM),
    terms=(_TERM, _TERM_ROOM),
    forms=(_FORM, _FORM_ROOM),
)


@helper
def new_term(work: Record, form: int, weight: float, free: bool) -> int:
    if work.n_terms == _TERM_ROOM or not abs(weight) <= work.semantics.largest:
        work.failed = True
        return ONE
    term = work.terms[work.n_terms]
    term.form, term.weight, term.free = form, weight + 0.0, free  # -0.0 becomes 0.0
    work.n_terms += 1
    return work.n_terms - 1


@inline
def plain_term(work: Record, form: int) -> int:
    return new_term(work, form, 1.0, False)


@inline
def push(work: Record, item: int) -> None:
    work.failed |= work.height == _STACK_ROOM - 1
    work.stack[work.height] = item
    work.height = min(work.height + 1, _STACK_ROOM - 1)


@inline
def times(work: Record, a: float, b: float) -> float:
    """Underflow is a failure here, as overflow is in `new_term`."""
    work.failed |= (abs(a * b) < _SMALLEST) & (a != 0) & (b != 0)
    return a * b


@inline
def form_of(work: Record, term: int) -> Record:
    return work.forms[work.terms[term].form]


@inline
def is_unknown(work: Record, term: int) -> bool:
    return work.semantics.fitting & work.terms[term].free


@inline
def is_exactly(work: Record, term: int, weight: float) -> bool:
    """Whether the weight is this number, and stays so."""
    return (work.terms[term].weight == weight) & (not is_unknown(work, term))


@inline
def are_same(work: Record, first: int, second: int) -> bool:
    a, b = work.terms[first], work.terms[second]
    return a.form == b.form and is_exactly(work, first, b.weight) and not is_unknown(work, second)


@inline
def is_uniform(work: Record, term: int) -> bool:
    """Whether it has the same, known value at every sample."""
    return form_of(work, term).marks & VARIES == 0


@inline
def value_of(work: Record, term: int) -> float:
    return work.terms[term].weight * form_of(work, term).value


@inline
def may_vanish(work: Record, term: int) -> bool:
    return (work.terms[term].weight == 0) | (form_of(work, term).marks & VANISHES != 0)


@inline
def is_nonnegative(work: Record, term: int) -> bool:
    return (work.terms[term].weight >= 0) & (form_of(work, term).marks & NONNEGATIVE != 0)


@inline
def opens_as(form: Record, label: int) -> bool:
    return (form.label == label) & (form.end - form.start <= WIDEST)


@inline
def is_odd(exponent: float) -> bool:
    return int(exponent) & 1 == 1


@inline
def has_twin(work: Record, form: Record, member: int) -> bool:
    """Whether only the row's numbering puts this member before the next, which differs from it."""
    own = form_of(work, member)
    if own.marks & TIED == 0 or member + 1 == form.end:
        return False
    return own.digest == form_of(work, member + 1).digest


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


@inline
def _mark_sum(work: Record, form: Record) -> None:
    marks, value = NONNEGATIVE | SCALES, 0.0
    for member in range(form.start, form.end):
        marks &= SCALES if is_unknown(work, member) else NONNEGATIVE * is_nonnegative(work, member)
        value += value_of(work, member)
    form.marks |= marks | VANISHES * (form.marks & KINKED != 0)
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
    reaches_one = label in (LOG, ACOS) and form_of(work, first).marks & KINKED != 0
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
                if work.terms[form.start + at].free and not work.terms[old.start + at].free:
                    work.terms[old.start + at].free = work.freed = True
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
    if work.failed or new == _FORM_ROOM or work.n_terms + count >= _TERM_ROOM:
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
    work.n_terms = work.height = 0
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
