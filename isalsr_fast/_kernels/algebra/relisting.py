"""Writes a normal form as a listing, the way a person would, in the labels that the set has.

Where those do not suffice, the listing is left with `lacks_label`, or `failed` is set.
"""

from isalsr_fast._kernels.algebra.factoring import move_unknown_inside
from isalsr_fast._kernels.algebra.folding import is_whole
from isalsr_fast._kernels.algebra.forms import (
    NONE,
    PRODUCT,
    SEALED,
    SUM,
    UNIT,
    form_of,
    is_unknown,
    opens_as,
    push,
)
from isalsr_fast._kernels.algebra.listing import add_constant, add_line, clear_listing
from isalsr_fast._kernels.algebra.semantics import has_label
from isalsr_fast._kernels.algebra.sums import LARGEST_WHOLE
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import ADD, CONST, DIV, INV, MUL, NEG, POW, SUB, VARIABLE

_VISITED = -2  # the line of a product that is spelled at each use, with that use's weight
_FORM, _MEMBER = 0, 1  # the columns of `path`
_FIRST_LINE = 0  # the first variable


@helper
def _unary(work: Record, out: Record, label: int, operand: int) -> int:
    push(work, operand)
    return add_line(work, out, label, work.height - 1)


@helper
def _node(work: Record, out: Record, label: int, base: int) -> int:
    """There are no parallel edges, so an input that comes again goes through a copy."""
    stamp = work.n_spelled = work.n_spelled + 1
    for at in range(base, work.height):
        line = out.lines[work.stack[at]]
        if line.last_fed == stamp:
            work.stack[at] = _unary(work, out, work.semantics.copy_label, work.stack[at])
        line.last_fed = stamp
    return add_line(work, out, label, base)


@helper
def _binary(work: Record, out: Record, label: int, first: int, second: int) -> int:
    base = work.height
    push(work, first)
    push(work, second)
    return _node(work, out, label, base)


@inline
def _joined(work: Record, out: Record, label: int, base: int) -> int:
    """The sum or the product of the stacked lines; NONE if there are none."""
    if work.height - base > 1:
        return _node(work, out, label, base)
    only = work.stack[base] if work.height > base else NONE
    work.height = base
    return only


@helper
def _repeated(work: Record, out: Record, label: int, line: int, count: float) -> int:
    """A sum or a product of `count` times one line, by doubling."""
    if not (is_whole(count) and 1 <= count <= LARGEST_WHOLE):
        work.failed = True
        return line
    base, left = work.height, int(count)
    while left > 3:
        if left & 1:
            push(work, line)
        line, left = _binary(work, out, label, line, line), left >> 1
    for _ in range(left):
        push(work, line)
    return _joined(work, out, label, base)


@helper
def _zero_or_one(work: Record, out: Record, value: float) -> int:
    """Without constants they are x - x and x / x."""
    if has_label(work, CONST):
        return add_constant(work, out, value, False)
    if has_label(work, DIV if value else SUB):
        return _binary(work, out, DIV if value else SUB, _FIRST_LINE, _FIRST_LINE)
    inverse = _unary(work, out, INV if value else NEG, _FIRST_LINE)
    work.failed |= value != 0 and work.semantics.division_guard > 0
    return _binary(work, out, MUL if value else ADD, _FIRST_LINE, inverse)


@helper
def _negated(work: Record, out: Record, line: int) -> int:
    if has_label(work, NEG):
        return _unary(work, out, NEG, line)
    if has_label(work, MUL) and has_label(work, CONST):
        return _binary(work, out, MUL, add_constant(work, out, -1.0, False), line)
    return _binary(work, out, SUB, _zero_or_one(work, out, 0.0), line)


@helper
def _quotient(work: Record, out: Record, base: int, divisor: int) -> int:
    """The stacked factors, if any, over a divisor."""
    inverts = has_label(work, INV) and (has_label(work, MUL) or work.height == base)
    if has_label(work, DIV) and (work.semantics.keeps_division or not inverts):
        top = _joined(work, out, MUL, base)
        top = _zero_or_one(work, out, 1.0) if top == NONE else top
        return _binary(work, out, DIV, top, divisor)
    if has_label(work, INV):
        push(work, _unary(work, out, INV, divisor))
    else:
        push(work, _binary(work, out, POW, divisor, add_constant(work, out, -1.0, False)))
    return _joined(work, out, MUL, base)


@helper
def _push_powers(work: Record, out: Record, product: Record, sign: float) -> None:
    """Stack the factors whose exponents have this sign, the variables first."""
    count = product.end - product.start
    for turn in range(2 * count):
        member = product.start + turn % count
        factor, exponent = form_of(work, member), sign * work.terms[member].weight
        if exponent < 0 or (factor.label == VARIABLE) != (turn < count):
            continue
        if exponent == 1:
            push(work, factor.line)
        elif has_label(work, POW) and has_label(work, CONST):
            degree = add_constant(work, out, exponent, work.terms[member].free)
            push(work, _binary(work, out, POW, factor.line, degree))
        else:
            push(work, _repeated(work, out, MUL, factor.line, exponent))


@helper
def _product(work: Record, out: Record, form: Record, number: int, negated: bool) -> int:
    """A form times the constant at the line `number`, if that is not NONE."""
    base = work.height
    if number != NONE:
        push(work, number)
    if form.line >= 0:
        push(work, form.line)
    else:
        _push_powers(work, out, form, 1.0)
    if negated and work.height > base:  # -x*y reads better than -(x*y)
        work.stack[base], negated = _negated(work, out, work.stack[base]), False
    elif negated and has_label(work, CONST) and has_label(work, MUL):
        push(work, add_constant(work, out, -1.0, False))
        negated = False
    middle = work.height
    if form.line < 0:
        _push_powers(work, out, form, -1.0)
    divisor = _joined(work, out, MUL, middle)
    line = _joined(work, out, MUL, base) if divisor == NONE else _quotient(work, out, base, divisor)
    return _negated(work, out, line) if negated else line


@helper
def _term(work: Record, out: Record, term: int, sign: float) -> int:
    """A term or its negative."""
    given, form = work.terms[term], form_of(work, term)
    weight = sign * given.weight
    if given.form == UNIT and has_label(work, CONST):
        return add_constant(work, out, weight, given.free)
    if abs(weight) == 1 and given.form != UNIT and not is_unknown(work, term):
        if weight == 1 and form.line >= 0:
            return form.line
        return _product(work, out, form, NONE, weight < 0)
    if has_label(work, CONST) and has_label(work, MUL):
        return _product(work, out, form, add_constant(work, out, weight, given.free), False)
    work.failed |= is_unknown(work, term)
    if weight == 0:
        return _zero_or_one(work, out, 0.0)
    if given.form == UNIT:
        line = _zero_or_one(work, out, 1.0)
    else:
        line = _product(work, out, form, NONE, False)
    line = _repeated(work, out, ADD, line, abs(weight))
    return _negated(work, out, line) if weight < 0 else line


@inline
def _is_subtracted(work: Record, term: int) -> bool:
    """An unknown keeps its sign, since a family's shape must not depend on it."""
    return work.terms[term].weight < 0 and not is_unknown(work, term)


@inline
def _sum(work: Record, out: Record, form: Record) -> int:
    """It starts with a positive addend if it has one."""
    lead, base = form.start, work.height
    for member in range(form.end - 1, form.start - 1, -1):
        lead = lead if _is_subtracted(work, member) else member
    push(work, _term(work, out, lead, 1.0))
    adds, negates = has_label(work, ADD), has_label(work, NEG)
    for member in range(form.start, form.end):
        if member == lead:
            continue
        is_constant = work.terms[member].form == UNIT and has_label(work, CONST)
        subtracted = _is_subtracted(work, member) and not (is_constant and adds)
        if adds and subtracted and negates:
            push(work, _unary(work, out, NEG, _term(work, out, member, -1.0)))
        elif adds and not (subtracted and has_label(work, SUB)):
            push(work, _term(work, out, member, 1.0))
        else:
            so_far = _joined(work, out, ADD, base)
            push(work, _binary(work, out, SUB, so_far, _term(work, out, member, -1.0)))
    return _joined(work, out, ADD, base)


@inline
def _define(work: Record, out: Record, form: Record) -> int:
    """Spell a form whose members' forms are spelled."""
    base = work.height
    if form.label == PRODUCT:
        return _VISITED if opens_as(form, PRODUCT) else _product(work, out, form, NONE, False)
    if form.label == SUM or form.label == ADD:
        return _sum(work, out, form)
    for member in range(form.start, form.end):
        push(work, _term(work, out, member, 1.0))
    if form.label == SEALED:
        return _joined(work, out, ADD, base)
    if form.label == INV and not (has_label(work, INV) or work.semantics.keeps_division):
        return _quotient(work, out, base, _joined(work, out, ADD, base))
    return _node(work, out, form.label, base)


@inline
def _define_below(work: Record, out: Record, root: int) -> None:
    """Depth first, so that the order of the lines depends on the form alone."""
    depth, work.path[0, _FORM], work.path[0, _MEMBER] = 0, root, work.forms[root].start
    while depth >= 0:
        form, member = work.forms[work.path[depth, _FORM]], work.path[depth, _MEMBER]
        if member == form.end:
            form.line = _define(work, out, form)
            depth -= 1
            continue
        work.path[depth, _MEMBER] += 1
        if form_of(work, member).line == NONE:
            if form.label != PRODUCT and is_unknown(work, member):
                move_unknown_inside(work, member)
            depth += 1
            work.path[depth, _FORM] = work.terms[member].form
            work.path[depth, _MEMBER] = form_of(work, member).start


@helper
def spell(work: Record, out: Record, term: int) -> None:
    clear_listing(out, work.n_vars)
    work.height = work.n_spelled = 0
    if form_of(work, term).line == NONE:
        move_unknown_inside(work, term)
        _define_below(work, out, work.terms[term].form)
    line, copy_label = _term(work, out, term, 1.0), work.semantics.copy_label
    # A row with no nodes stands for the first variable.
    if line < work.n_vars and (line != _FIRST_LINE or has_label(work, copy_label)):
        _unary(work, out, copy_label, line)
