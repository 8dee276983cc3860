"""Reads a listing into the normal form of its output, inputs first."""

from isalsr_fast._kernels.algebra.calls import apply_power, apply_unary, apply_variadic, fold_call
from isalsr_fast._kernels.algebra.forms import (
    FIRST_VARIABLE,
    NONE,
    PRIVATE,
    SEALED,
    UNIT,
    form_of,
    is_exactly,
    new_term,
    plain_term,
    push,
)
from isalsr_fast._kernels.algebra.interning import clear_forms, new_call
from isalsr_fast._kernels.algebra.products import (
    can_divide_by,
    multiply,
    multiply_out,
    push_factor,
)
from isalsr_fast._kernels.algebra.quotients import divide, invert, is_unguarded_zero
from isalsr_fast._kernels.algebra.semantics import HIDES_NAN, PARTIAL, has_trait
from isalsr_fast._kernels.algebra.sums import add_up, push_addend, scale
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import (
    ADD,
    CONST,
    DIV,
    INV,
    MUL,
    NEG,
    POW,
    SUB,
    UNARY,
    VARIADIC,
)

_TERM, _SIGN = 0, 1  # the columns of `operands`


@inline
def _adds(label: int) -> bool:
    return (label == ADD) | (label == SUB) | (label == NEG)


@helper
def _note_uses(work: Record, listing: Record) -> None:
    """A sum that only feeds a sum is merged into it, so that nesting copies nothing."""
    for at in range(listing.n_lines):
        use = work.uses[at]
        use.count, use.term, use.watched, use.merged = 0, FIRST_VARIABLE + at, False, False
    for edge in range(listing.n_inputs - 1, -1, -1):
        source, target = listing.inputs[edge], listing.targets[edge]
        label, fed = listing.lines[source].label, listing.lines[target].label
        use = work.uses[source]
        alike = (_adds(fed) & _adds(label)) | ((fed == MUL) & ((label == MUL) | (label == INV)))
        use.merged = alike & (use.count == 0) & (not work.semantics.clamps)
        use.watched |= work.uses[target].watched | has_trait(work, fed, HIDES_NAN)
        use.count += 1


@inline
def _gather(work: Record, listing: Record, root: int) -> int:
    """List the operands of a node and of those merged into it, and count them.

    The sign -1 marks what a sum subtracts, and what a product divides by.
    """
    count, base, signed = 0, work.height, root
    while True:
        line, sign = listing.lines[abs(signed)], 1 if signed > 0 else -1
        for edge in range(line.start, line.end):
            source = listing.inputs[edge]
            flips = (line.label == NEG) | ((line.label == SUB) & (edge > line.start))
            flips |= (line.label == INV) & (signed != root)
            own_sign, use = -sign if flips else sign, work.uses[source]
            # It is written to both lists and counted in one: an `if` is often mispredicted here.
            work.stack[work.height] = own_sign * source
            work.operands[count, _TERM], work.operands[count, _SIGN] = use.term, own_sign
            work.height, count = work.height + use.merged, count + (not use.merged)
        if work.height == base:
            return count
        work.height -= 1
        signed = work.stack[work.height]


@inline
def _operand(work: Record, at: int) -> int:
    return work.operands[at, _TERM]


@inline
def _is_literal(work: Record, count: int) -> bool:
    """Rules may lose a NaN. That matters below a node which would have hidden it."""
    literal = work.semantics.clamps
    if work.watched:
        for at in range(count):
            literal |= form_of(work, _operand(work, at)).marks & PARTIAL != 0
    return literal


@inline
def _read_sum(work: Record, count: int) -> int:
    base = work.height
    for at in range(count):
        push_addend(work, _operand(work, at), float(work.operands[at, _SIGN]))
    return add_up(work, base)


@inline
def _read_product(work: Record, count: int) -> int:
    base = work.height
    if count == 2 and work.operands[0, _SIGN] + work.operands[1, _SIGN] == 2:
        for at in range(count):  # most products are a number times a term
            number = work.terms[_operand(work, at)]
            if number.form == UNIT:
                return scale(work, _operand(work, 1 - at), number.weight, number.free)
    for at in range(count):
        push_factor(work, _operand(work, at), float(work.operands[at, _SIGN]), False)
    return multiply_out(work, base)


@inline
def _close_guarded_inverses(work: Record, count: int) -> bool:
    """Give each divisor that is not plain its `i` node back. Whether one was an unguarded 0."""
    by_zero = False
    for at in range(count):
        if work.operands[at, _SIGN] < 0 and not can_divide_by(work, _operand(work, at)):
            by_zero |= is_unguarded_zero(work, _operand(work, at))
            work.operands[at, _TERM] = invert(work, _operand(work, at), True)
            work.operands[at, _SIGN] = 1
    return by_zero


@inline
def _has_zero(work: Record, count: int) -> bool:
    found = False
    for at in range(count):
        found |= is_exactly(work, _operand(work, at), 0.0)
    return found


@inline
def _read_literally(work: Record, label: int, count: int) -> int:
    base = work.height
    for at in range(count):
        term = _operand(work, at)
        if work.operands[at, _SIGN] < 0:
            term = invert(work, term, True) if label == MUL else scale(work, term, -1.0, False)
        push(work, term)
    return apply_variadic(work, label, base)


@inline
def _read_node(work: Record, label: int, count: int) -> int:
    undefined = label == MUL and _close_guarded_inverses(work, count) and _has_zero(work, count)
    literal, arity = undefined or _is_literal(work, count), work.semantics.arity[label]
    first, last = _operand(work, 0), _operand(work, count - 1)
    if count == 1 and label in (ADD, MUL) and work.operands[0, _SIGN] > 0:
        return first
    if _adds(label):
        return _read_literally(work, ADD, count) if literal else _read_sum(work, count)
    if label == MUL and not literal:
        return _read_product(work, count)
    if arity == VARIADIC:
        return _read_literally(work, label, count)
    if label == INV:
        return invert(work, first, literal)
    if arity == UNARY:
        literal |= work.watched and has_trait(work, label, PARTIAL)
        return apply_unary(work, label, first, literal)
    if label == DIV:
        return divide(work, first, last, literal)
    if label == POW:
        return apply_power(work, first, last, literal)
    folded = fold_call(work, label, first, last)
    return new_call(work, label, first, last) if folded == NONE else folded


@helper
def _seal(work: Record, term: int) -> int:
    """Tie the unknowns of a term that is used twice: its weight, and apart from it, its form."""
    given = work.terms[term]
    body = plain_term(work, given.form)
    if form_of(work, term).marks & PRIVATE:
        body = new_call(work, SEALED, body, NONE)
    if not given.free:
        return new_term(work, work.terms[body].form, given.weight, False)
    weight = new_call(work, SEALED, new_term(work, UNIT, given.weight, True), NONE)
    return weight if given.form == UNIT else multiply(work, weight, body, 1.0)


@helper
def _read_lines(work: Record, listing: Record) -> None:
    for at in range(work.n_vars, listing.n_lines):
        line, use = listing.lines[at], work.uses[at]
        if use.merged or work.failed:
            continue
        if line.label == CONST:
            use.term = new_term(work, UNIT, line.value, line.free)
        else:
            work.watched = use.watched
            use.term = _read_node(work, line.label, _gather(work, listing, at))
        if use.count > 1 and work.semantics.fitting:
            use.term = _seal(work, use.term)


@inline
def read_listing(work: Record, listing: Record) -> int:
    """The term of the output."""
    clear_forms(work, listing.n_lines)
    _note_uses(work, listing)
    # Equal forms share their flags. Reading until none changes makes their order irrelevant.
    work.freed = True
    while work.freed and not work.failed:
        work.freed = False
        _read_lines(work, listing)
    return work.uses[listing.n_lines - 1 if listing.n_lines > work.n_vars else 0].term
