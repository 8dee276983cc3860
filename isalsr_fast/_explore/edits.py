"""Edits of one character: a shortest path of them, and all that apply to a string."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from rapidfuzz.distance import Levenshtein

from isalsr_fast._base.errors import Fault, InputError, check_choice
from isalsr_fast._base.ragged import freeze, preview
from isalsr_fast._base.text_columns import Strings
from isalsr_fast._dags.batch import (
    DagBatch,
    align,
    assemble,
    parts_of,
    variables_of,
    with_parts,
)
from isalsr_fast._dags.decoding import DagsLike, decode
from isalsr_fast._dags.one_row import as_one_row
from isalsr_fast._dags.operators import default_labels
from isalsr_fast._dags.parts import mask_rows
from isalsr_fast._explore.distances import classify_strings
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import CONST, PLAIN_TOKENS
from isalsr_fast._sameness.canonical import METHODS, Method, canonicalize

Kind: TypeAlias = Literal["deletion", "substitution", "insertion"]

MAX_EDITED_CHARS = 1_000
_KINDS: dict[str, Kind] = {"delete": "deletion", "replace": "substitution", "insert": "insertion"}
_BEAM = 12  # paths kept after each edit, and edits tried on each
_NEW_CONSTANT = 1.0


class Edit(NamedTuple):
    kind: Kind
    position: int  # in the string before the edit
    character: str  # the one put in; empty for a deletion


class Tally(NamedTuple):
    n_edits: int
    n_valid: int
    n_classes: int


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class EditPath:
    """edits[i] turns strings[i] into strings[i + 1]."""

    strings: Strings
    edits: tuple[Edit, ...]
    dags: DagBatch  # of the strings; masked where one does not decode

    @property
    def distance(self) -> int:
        return len(self.edits)

    def __repr__(self) -> str:
        return f"EditPath({preview(self.strings)}, distance {self.distance})"


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Neighbourhood:
    """edits[i] turns `string` into strings[i]. Classes are numbered by first appearance."""

    string: str
    dag: DagBatch
    edits: tuple[Edit, ...]
    strings: Strings
    dags: DagBatch  # of the strings; masked where one does not decode, or has only variables
    classes: Array  # of each edit; -1 where it is masked
    canonical: Strings  # of each class
    distances: Array  # from each class's canonical string to that of `string`: 0 for its own

    def tally(self, kind: Kind | None = None) -> Tally:
        """How many edits of this kind, or of all, there are, are valid, and how many classes."""
        if kind is not None:
            check_choice("kind", kind, _KINDS.values())
        classes = self.classes[[kind in (None, edit.kind) for edit in self.edits]]
        valid = classes[classes >= 0]
        return Tally(len(classes), len(valid), len(np.unique(valid)))

    def __repr__(self) -> str:
        counts = "{:,} edits, {:,} valid, {:,} classes".format(*self.tally())
        return f"Neighbourhood({self.string!r}: {counts})"


class _Text(NamedTuple):
    """A string that may not decode, with a value for each 'k' in it."""

    string: str
    constants: tuple[float, ...]

    def constants_between(self, start: int, stop: int | None) -> tuple[float, ...]:
        first, last = (self.string.count(chr(CONST), 0, end) for end in (start, stop))
        return self.constants[first:last]

    def edited(self, edit: Edit, constants: tuple[float, ...]) -> "_Text":
        at, after = edit.position, edit.position + (edit.kind != "insertion")
        return _Text(
            self.string[:at] + edit.character + self.string[after:],
            self.constants_between(0, at) + constants + self.constants_between(after, None),
        )


class _Route(NamedTuple):
    n_broken: int  # strings on it that do not decode
    texts: tuple[_Text, ...]
    edits: tuple[Edit, ...]


def _as_text(given: DagsLike, dag: DagBatch, method: Method, budget: int | None) -> _Text:
    """A string as it is, and a DAG as its canonical string."""
    if isinstance(given, DagBatch):
        found = canonicalize(dag, method, budget)
        string, constants = found.strings[0], found.constants[0]
    else:
        string, constants = given, dag.constants[0]
    if not isinstance(string, str):
        raise InputError(f"expected a str or a batch of one row, not {type(given).__name__}")
    if len(string) > MAX_EDITED_CHARS:
        raise InputError(
            f"the string has {len(string):,} characters, "
            f"and the limit for edits is {MAX_EDITED_CHARS:,}"
        )
    return _Text(string, tuple(constants.tolist()))


def _decode_like(texts: Sequence[_Text], like: DagBatch) -> DagBatch:
    strings, constants = zip(*texts, strict=True)
    dags = decode(strings, like.n_vars, constants, like.operators, "mask")
    return with_parts(dags, variables=variables_of(like))


def _steps_towards(text: _Text, goal: _Text) -> Iterator[tuple[Edit, _Text]]:
    """Some edits that each bring the text one nearer to the goal."""
    for step in islice(Levenshtein.editops(text.string, goal.string), _BEAM):
        taken = step.dest_pos, step.dest_pos + (step.tag != "delete")
        edit = Edit(_KINDS[step.tag], step.src_pos, goal.string[slice(*taken)])
        yield edit, text.edited(edit, goal.constants_between(*taken))


def _extend(routes: list[_Route], goal: _Text, like: DagBatch) -> list[_Route]:
    """The best routes that are one edit longer. `routes` has the best first."""
    reached: dict[str, tuple[_Route, Edit, _Text]] = {}
    for route in routes:
        for edit, text in _steps_towards(route.texts[-1], goal):
            reached.setdefault(text.string, (route, edit, text))
    valid = decode(list(reached), like.n_vars, None, like.operators, "mask").valid
    longer = [
        _Route(route.n_broken + (not decodes), (*route.texts, text), (*route.edits, edit))
        for (route, edit, text), decodes in zip(reached.values(), valid, strict=True)
    ]
    return sorted(longer, key=lambda route: route.n_broken)[:_BEAM]


def edit_path(
    a: DagsLike,
    b: DagsLike,
    *,
    n_vars: int | None = None,
    method: Method = "pruned",
    budget: int | None = None,
) -> EditPath:
    """Find a shortest list of one-character edits from `a` to `b`.

    Paths whose strings decode are preferred. There is not always one, since a node takes two
    characters.

    Parameters
    ----------
    a : str or DagBatch
        The start. A `str` is taken as it is, and a batch of one row as its canonical string.
    b : str or DagBatch
        The goal, likewise. Each string may have 1,000 characters.
    n_vars : int, optional
        The number of variables that strings start from.
    method : {"pruned", "exhaustive", "wl", "fast"}
        Which canonical strings to use, as in `canonicalize`.
    budget : int, optional
        The most search steps for one canonical string.

    Returns
    -------
    EditPath
        `edits[i]` turns `strings[i]` into `strings[i + 1]`, and `distance` counts the edits.
        `dags` has the strings decoded, and is masked where one does not decode.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> path = isr.edit_path("VsVc", "VeVc", n_vars=1)
    >>> path.distance, path.edits[0]
    (1, Edit(kind='substitution', position=1, character='e'))
    """
    check_choice("method", method, METHODS)
    first, last = align(as_one_row(a, n_vars), as_one_row(b, n_vars))
    start, goal = _as_text(a, first, method, budget), _as_text(b, last, method, budget)
    routes = [_Route(0, (start,), ())]
    for _ in range(Levenshtein.distance(start.string, goal.string)):
        routes = _extend(routes, goal, first)
    _, texts, edits = routes[0]
    if edits:
        texts = (*texts[:-1], goal)  # a 'k' that no edit touched takes its new value here
    return EditPath(Strings([text.string for text in texts]), edits, _decode_like(texts, first))


def _all_edits(string: str, alphabet: Iterable[str]) -> Iterator[Edit]:
    yield from (Edit("deletion", at, "") for at in range(len(string)))
    for at, old in enumerate(string):
        yield from (Edit("substitution", at, new) for new in alphabet if new != old)
    for at in range(len(string) + 1):
        yield from (Edit("insertion", at, new) for new in alphabet)


def neighbourhood(
    string: DagsLike,
    labels: Iterable[str] | None = None,
    *,
    n_vars: int | None = None,
    method: Method = "pruned",
    budget: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Neighbourhood:
    """Make every one-character edit of a string, and sort the results into classes.

    An edit is valid if its string decodes to more than the variables.

    Parameters
    ----------
    string : str or DagBatch
        A `str` is taken as it is, and a batch of one row as its canonical string. It may have
        1,000 characters.
    labels : str or list of str, optional
        The labels to put in, beside `NPnpCcWVv`. By default, the operator set's core ones.
    n_vars : int, optional
        The number of variables that strings start from.
    method : {"pruned", "exhaustive", "wl", "fast"}
        Which canonical strings to use, as in `canonicalize`.
    budget : int, optional
        The most search steps for one canonical string.
    workers : int, optional
        The most threads to use. By default, one for each core.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Neighbourhood
        For each edit: `edits`, `strings`, `dags`, and `classes`, with -1 if it is not valid. For
        each class: its `canonical` string, and in `distances` how far that is from the string's
        own. `tally(kind)` counts the edits, the valid ones and their classes.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.neighbourhood("VsNVc", "+sc", n_vars=1).tally("deletion")
    Tally(n_edits=5, n_valid=2, n_classes=2)
    """
    dag = as_one_row(string, n_vars)
    centre = _as_text(string, dag, method, budget)
    operators = dag.operators if labels is None else dag.operators.restrict(labels)
    alphabet = dict.fromkeys(PLAIN_TOKENS + "Vv" + default_labels(operators))
    edits = tuple(_all_edits(centre.string, alphabet))
    texts = [
        centre.edited(edit, (_NEW_CONSTANT,) * (edit.character == chr(CONST))) for edit in edits
    ]
    dags = _decode_like(texts, dag)
    bare = np.flatnonzero(dags.labels.lengths == 0).tolist()
    dags = assemble(
        mask_rows(parts_of(dags), dict.fromkeys(bare, Fault(None, "it has only variables")))
    )
    canonical, classes, _ = classify_strings(dags, method, budget, "raise", workers, progress)
    own = canonicalize(dag, method, budget).strings[0]
    return Neighbourhood(
        centre.string,
        dag,
        edits,
        Strings([text.string for text in texts]),
        dags,
        freeze(classes),
        Strings(canonical),
        freeze(np.array([Levenshtein.distance(own, text) for text in canonical], np.int32)),
    )
