"""Formulas as trees, the form in which their subexpressions are varied.

A batch of trees is a Ragged of SYMBOL records in prefix order. A *place* is an index into its
`values`, and stands for the subexpression that starts there.
"""

from typing import Any, TypeAlias

import numpy as np

from isalsr_fast._base.ragged import (
    Ragged,
    count_in_rows,
    freeze,
    join_ragged,
    offsets_of,
    wrap_ragged,
)
from isalsr_fast._base.threads import borrow
from isalsr_fast._dags.batch import DagBatch, parts_of
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.parts import columns_of
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import ADD, DIV, MUL, NEG, SUB, UNARY
from isalsr_fast._kernels.search.grafting import (
    DONOR,
    FIRST_COLUMN,
    FIRST_NUMBER,
    FIXED,
    FREE,
    HOST,
    SECOND_NUMBER,
    SYMBOL,
    UNFOLDER,
    Grafts,
    graft_rows,
    unfold_rows,
)

Trees: TypeAlias = Ragged

_BLANKS = {"v": HOST, "t": DONOR, "a": FIRST_NUMBER, "b": SECOND_NUMBER}


class Grammar:
    """The operators and variables that formulas may use. Constants are always allowed."""

    def __init__(self, operators: OperatorSet, labels: str, n_vars: int) -> None:
        """`labels` are the allowed ones. DAGs are made under `operators`, which may have more."""
        self.operators, self.labels, self.n_vars = operators, labels, n_vars
        names = {label: name for label, name in operators.names.items() if label != chr(FREE)}
        self._symbols = {
            name: (ord(label), 1 if operators._arity[ord(label)] == UNARY else 2)
            for label, name in names.items()
        }
        self._table: dict[int, Any] = {FREE: "const", FIXED: "const"}
        self._table |= {code: (name, count) for name, (code, count) in self._symbols.items()}
        self._table |= {FIRST_COLUMN + column: ("var", column) for column in range(n_vars)}
        self._allowed = np.zeros(FIRST_COLUMN + n_vars, bool)
        self._allowed[[*map(ord, labels), FREE, FIXED, *_BLANKS.values()]] = True
        self._allowed[FIRST_COLUMN:] = True
        usable = {
            name: count for name, (code, count) in self._symbols.items() if self._allowed[code]
        }
        self.unary = [name for name, count in usable.items() if count == 1]
        self.binary = [name for name, count in usable.items() if count == 2]
        self._allowed[NEG] |= self._allowed[SUB]  # as a spelling only: -x, and not -1*x
        self._templates: dict[tuple[str, ...], Trees] = {}

    def templates(self, *texts: str) -> Trees:
        """Those of the written trees that are allowed."""
        if texts not in self._templates:
            self._templates[texts] = self.allowed(self.write(*texts))
        return self._templates[texts]

    def write(self, *texts: str) -> Trees:
        """Trees, from words in prefix order.

        A word is an operator's name, `x3` for a variable, a number, or `~1.5` for a free constant.
        Templates also have blanks: `v` is the subexpression that is replaced, `t` the donor, and
        `a` and `b` are free constants that start at a graft's two numbers.
        """
        rows = [row for text in texts if (row := self._read(text.split()))]
        symbols = np.array([symbol for row in rows for symbol in row], SYMBOL)
        return wrap_ragged(symbols, offsets_of([len(row) for row in rows]))

    def _read(self, words: list[str]) -> list[tuple[int, int, int, float]]:
        """No symbols if a word names an operator that the set lacks."""
        symbols, sizes = [], [0]
        for word in reversed(words):
            count, value = 0, 0.0
            if word in self._symbols:
                opcode, count = self._symbols[word]
            elif word in _BLANKS:
                opcode = _BLANKS[word]
            elif word[0] == "x":
                opcode = FIRST_COLUMN + int(word[1:])
            elif word[0].isalpha():
                return []
            else:
                opcode, value = FREE if word[0] == "~" else FIXED, float(word.lstrip("~"))
            sizes.append(1 + sum([sizes.pop() for _ in range(count)]))
            symbols.append((opcode, count, sizes[-1], value))
        return symbols[::-1]

    def allows(self, trees: Trees) -> Array:
        return count_in_rows(~self._allowed[trees.values["opcode"]], trees.offsets) == 0

    def allowed(self, trees: Trees) -> Trees:
        kept = self.allows(trees)
        return trees if kept.all() else trees[kept]

    def respell(self, trees: Trees, dags: DagBatch, max_size: int) -> tuple[Trees, Array]:
        """Each tree, or its equal among the DAGs if that is no worse; and which are usable.

        A normal form is not always the shorter one: (x/y)^2 beats x^2/y^2.
        """
        both = join_ragged([self.to_trees(dags), trees])
        usable = self.allows(both) & (both.lengths > 0) & (both.lengths <= max_size)
        costs = np.where(usable, both.lengths + 2 * count_unknowns(both), np.inf).reshape(2, -1)
        rows = np.arange(len(trees)) + len(trees) * costs.argmin(axis=0)
        return both[rows], usable[rows]

    def tidy_signs(self, trees: Trees) -> Trees:
        """Write a + -2*x as a - 2*x, and a - -2*x as a + 2*x, if both operators are allowed."""
        if not self._allowed[[ADD, SUB]].all():
            return trees
        symbols = trees.values.copy()
        opcodes = symbols["opcode"]
        for place in np.flatnonzero(np.isin(opcodes, [ADD, SUB])).tolist():
            for factor in _negative_factors(symbols, _second_operand(symbols, place))[:1]:
                symbols["value"][factor] *= -1
                opcodes[place] = SUB if opcodes[place] == ADD else ADD
        return wrap_ragged(symbols, trees.offsets)

    def to_dags(self, trees: Trees, workers: int | None = 1) -> DagBatch:
        """The DAGs that `parse` would build. Their constants keep the trees' order."""
        opcodes, constant = trees.values["opcode"], is_constant(trees)
        offsets = offsets_of(constant)[trees.offsets]
        return from_opcodes(
            wrap_ragged(opcodes.astype(np.int64), trees.offsets),
            self._table,
            constants=wrap_ragged(trees.values["value"][constant], offsets),
            fixed=wrap_ragged(opcodes[constant] == FIXED, offsets),
            n_vars=self.n_vars,
            operators=self.operators,
            workers=workers,
        )

    def to_trees(self, dags: DagBatch) -> Trees:
        """Well-formed DAGs written out. A row of more than MAX_SYMBOLS comes out empty."""
        sizes = np.empty(len(dags), np.int64)
        arguments = columns_of(parts_of(dags)), dags.fixed.values, self._allowed, sizes
        with borrow(UNFOLDER) as scratch:
            unfold_rows(scratch, *arguments, np.empty(0, SYMBOL))
            symbols = np.empty(sizes.sum(), SYMBOL)
            unfold_rows(scratch, *arguments, symbols)
        return wrap_ragged(symbols, offsets_of(sizes))


def _second_operand(symbols: Array, place: int) -> int:
    return int(place + 1 + symbols["size"][place + 1])


def _negative_factors(symbols: Array, place: int) -> list[int]:
    """The places of the negative constants that multiply the subexpression at this place."""
    opcode = symbols["opcode"][place]
    if opcode in (FREE, FIXED):
        return [place] if symbols["value"][place] < 0 else []
    first = _negative_factors(symbols, place + 1) if opcode in (MUL, DIV) else []
    if opcode != MUL:
        return first
    return first + _negative_factors(symbols, _second_operand(symbols, place))


def is_constant(trees: Trees) -> Array:
    return (trees.values["opcode"] == FREE) | (trees.values["opcode"] == FIXED)


def count_unknowns(trees: Trees) -> Array:
    """The number of free constants in each tree."""
    return count_in_rows(trees.values["opcode"] == FREE, trees.offsets)


def roots(trees: Trees) -> Array:
    return trees.offsets[:-1]


def random_places(trees: Trees, rows: Array, rng: np.random.Generator) -> Array:
    """A place in each of these rows."""
    return rng.integers(trees.offsets[rows], trees.offsets[rows + 1])


def graft(
    hosts: Trees,
    places: Array,
    templates: Trees,
    which: Any = 0,
    donors: Trees | None = None,
    donor_places: Any = 0,
    a: Any = 1.0,
    b: Any = 1.0,
) -> Trees:
    """One child for each place: its tree, with the template `which` in its stead."""
    donors = hosts if donors is None else donors
    if not len(templates):  # the grammar allows none of them
        return templates
    rows = np.searchsorted(hosts.offsets, places, "right") - 1
    which, donor_places = np.full(len(rows), which), np.full(len(rows), donor_places)
    numbers = np.empty((len(rows), 2))
    numbers[:, 0], numbers[:, 1] = a, b
    n_hosts, n_donors = (
        count_in_rows(templates.values["opcode"] == blank, templates.offsets)[which]
        for blank in (HOST, DONOR)
    )
    replaced, given = hosts.values["size"][places], donors.values["size"][donor_places]
    sizes = hosts.lengths[rows] - replaced + templates.lengths[which]
    offsets = offsets_of(sizes + n_hosts * (replaced - 1) + n_donors * (given - 1))
    indices = hosts.offsets[rows], places, templates.offsets[which], donor_places
    grafts = Grafts(*(freeze(index.astype(np.int64)) for index in indices), numbers)  # type: ignore[call-arg]
    symbols = np.empty(offsets[-1], SYMBOL)
    graft_rows(hosts.values, templates.values, donors.values, grafts, symbols)
    return wrap_ragged(symbols, offsets)
