"""The move that writes a whole sum anew, with terms that a regression selects."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._base.ragged import count_in_rows, join_ragged
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import DIV, EXP, INV, MUL, SQRT
from isalsr_fast._kernels.search.grafting import FIRST_COLUMN, FIXED, FREE
from isalsr_fast._search.parents import Parents, Setting, compare, draw_prices
from isalsr_fast._search.screening import TERM_OVERHEAD, Lines, select_sums, unit_rows
from isalsr_fast._search.terms import Terms, marks_of, take_terms
from isalsr_fast._search.trees import Trees, graft, roots

_N_REWRITTEN = 6  # for each parent
# If the sum t stands for a power of a value, this gives the value. Power 0 is the logarithm.
_FORMS = {1: "t", -1: "div 1 t", 2: "sqrt t", -2: "div 1 sqrt t", 0: "exp t"}
_FORM_CHOICES = 1, 1, 1, 1, -1, -1, 2, -2, 0
_REPLACE, _MULTIPLY, _ADD = _WAYS = "{}", "mul v {}", "add v {}"
_WAY_SHARES = 0.6, 0.25, 0.15
_SUM_PRICES = 0.02, 0.3
_NEARLY_ONE = 0.03
_PLAIN_SHARE, _N_LISTED = 0.5, 500  # how often only products are listed, and how many terms


class _Plan(NamedTuple):
    """One regression, as a line of `Lines`, and where its sum goes."""

    place: int
    template: str
    room: int
    target: Array
    direction: Array
    known: Array


def rewrite(setting: Setting, parents: Parents, terms: Terms) -> Trees:
    """Put a sum, or a function of one, in place of a subexpression, or as its factor or addend."""
    grammar, rng, trees = setting.grammar, setting.rng, parents.trees
    plans = [plan for row in range(len(trees)) for plan in _plan(setting, parents, row)]
    if not (plans and len(grammar.templates("add v mul a t"))):
        return trees[:0]
    places, texts, rooms, targets, directions, jacobians = zip(*plans, strict=True)
    known = np.zeros((len(plans), max(map(len, jacobians)), len(setting.X)))
    for columns, jacobian in zip(known, jacobians, strict=True):
        columns[: len(jacobian)] = jacobian
    prices = draw_prices(rng, _SUM_PRICES, len(plans))
    lines, terms = Lines(np.array(targets), np.array(directions), known), _shortlist(terms, rng)
    line, chosen, numbers = select_sums(terms, lines, prices, np.array(rooms))
    kept = numbers.any(axis=1)
    if not kept.any():
        return trees[:0]
    line, sums = line[kept], _write_sums(setting, terms, chosen[kept], numbers[kept])
    return graft(trees, np.array(places)[line], grammar.write(*texts), line, sums, roots(sums))


def _shortlist(terms: Terms, rng: np.random.Generator) -> Terms:
    """The simpler terms. Among many, a greedy choice finds only imitations."""
    opcodes = terms.trees.values["opcode"]
    is_call = (opcodes < FIRST_COLUMN) & ~np.isin(opcodes, (MUL, DIV, FIXED))
    rows = np.flatnonzero(count_in_rows(is_call, terms.trees.offsets) == 0)
    if rng.random() >= _PLAIN_SHARE or not len(rows):
        rows = np.arange(len(terms.trees))
    ranks = terms.trees.lengths[rows] + rng.gumbel(size=len(rows))
    return take_terms(terms, rows[np.argsort(ranks)[:_N_LISTED]])


def _plan(setting: Setting, parents: Parents, row: int) -> list[_Plan]:
    """Regressions at some random places of one parent."""
    rng, symbols, (first, end) = setting.rng, parents.trees[row], parents.trees.offsets[row:][:2]
    slopes, effects = parents.slopes[first:end], parents.effects[first:end]
    marks, powers = marks_of(unit_rows(effects)), _linear_powers(symbols)
    at, shares, plans = np.arange(len(symbols)), np.sqrt(symbols["size"]), {}
    ends = at + symbols["size"]
    places = rng.choice(at, _N_REWRITTEN, p=shares / shares.sum()).tolist()
    ways = rng.choice(_WAYS, _N_REWRITTEN, p=_WAY_SHARES).tolist()
    for place, way in zip(places, ways, strict=True):
        residual, weights = compare(setting.data, effects[0], powers[place])
        slope = (effects if way == _MULTIPLY else slopes)[place] * weights
        form, target, direction = _draw_form(
            setting, residual + (way != _ADD) * effects[place] * weights, slope
        )
        kept = (symbols["opcode"] == FREE) & (
            (way != _REPLACE) | (at < place) | (at >= ends[place])
        )
        if way != _ADD:  # a factor on the old part would bring that back
            kept &= ~(marks[:, None] == marks[(at <= place) & (ends > place)]).any(axis=1)
        room = setting.max_size - len(symbols) + (way == _REPLACE) * symbols["size"][place]
        if room > 0 and np.isfinite(target @ target + direction @ direction):
            template, known = way.format(form), slopes[kept] * weights
            plans[place, template] = _Plan(
                first + place, template, room + TERM_OVERHEAD, target, direction, known
            )
    return list(plans.values())


def _draw_form(setting: Setting, target: Array, slope: Array) -> tuple[str, Array, Array]:
    """A function of the sum, and the target and the direction in which that sum is linear."""
    power, wanted = setting.rng.choice(_FORM_CHOICES), target / slope  # values of the new part
    sign = 1 if wanted[0] > 0 else -1
    if power == 1 or not ((wanted * sign > 0).all() and setting.grammar.templates(_FORMS[power])):
        return _FORMS[1], target, slope
    form = "mul -1 " * (sign < 0) + _FORMS[power]
    if power == 0:
        return form, target * np.log(sign * wanted), target
    return form, target, target / (sign * wanted) ** power


def _linear_powers(symbols: Array) -> list[float]:
    """For each place, the power of the model that is likeliest to be linear in it."""
    powers, sizes = [1.0] * len(symbols), symbols["size"].tolist()
    for at, (opcode, n_operands, *_) in enumerate(symbols.tolist()):
        if n_operands:
            powers[at + 1] = powers[at] * {SQRT: 2, EXP: 0, INV: -1}.get(opcode, 1)
        if n_operands == 2:
            powers[at + 1 + sizes[at + 1]] = powers[at] * (-1 if opcode == DIV else 1)
    return powers


def _write_sums(setting: Setting, terms: Terms, chosen: Array, numbers: Array) -> Trees:
    """As a * (t + b * u + ...). A coefficient near 1 or -1 is left out."""
    write, order = setting.grammar.write, np.argsort(numbers == 0, axis=1, kind="stable")
    chosen, numbers = (np.take_along_axis(one, order, 1) for one in (chosen, numbers))
    donors = join_ragged([terms.trees, write("1")])  # so that term -1 is the constant
    templates = write("v", "add v mul a t", "add v t", "sub v t")
    sums = donors[chosen[:, 0]]
    for step in range(1, np.count_nonzero(numbers, axis=1).max()):
        ratios, places = numbers[:, step] / numbers[:, 0], roots(donors)[chosen[:, step]]
        cases = [ratios == 0, abs(abs(ratios) - 1) > _NEARLY_ONE, ratios > 0, ratios < 0]
        sums = graft(sums, roots(sums), templates, np.argmax(cases, axis=0), donors, places, ratios)
    return graft(sums, roots(sums), write("mul a v"), a=numbers[:, 0])
