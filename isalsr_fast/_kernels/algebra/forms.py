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

import numpy as np

from isalsr_fast._kernels.algebra.listing import INPUT_ROOM, LINE_ROOM, LISTING
from isalsr_fast._kernels.algebra.semantics import (
    NONNEGATIVE,
    SEMANTICS,
    VANISHES,
)
from isalsr_fast._kernels.base.jit import Record, helper, inline, record
from isalsr_fast._kernels.base.limits import NODE_ROOM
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

TERM_ROOM = 1 << 23
FORM_ROOM = 1 << 20
_STACK_ROOM = 1 << 21
_SMALLEST = float(np.finfo(np.float64).tiny)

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
    blended=np.bool_,  # a number may have become free, which no digest shows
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
    path=(np.int64, (FORM_ROOM, 2)),
    buckets=(np.int64, 4 * LINE_ROOM),
    stack=(np.int64, _STACK_ROOM),
    spare=(np.int64, _STACK_ROOM),
    terms=(_TERM, TERM_ROOM),
    forms=(_FORM, FORM_ROOM),
)


@helper
def new_term(work: Record, form: int, weight: float, free: bool) -> int:
    if work.n_terms == TERM_ROOM or not abs(weight) <= work.semantics.largest:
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
