"""Every distinct well-formed DAG up to a size."""

from collections.abc import Iterable, Iterator

import numpy as np

from isalsr_fast._base.errors import InputError, check_flag, check_integer
from isalsr_fast._base.ragged import offsets_of, wrap_ragged
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.variables import Variables, as_variables
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import NULLARY, ORDERED, UNARY, VARIADIC
from isalsr_fast._kernels.search.odometer import MAX_BITS, ODOMETER, Grammar, Listed, list_dags
from isalsr_fast._sameness.key_table import KeyTable, first_appearances
from isalsr_fast._sameness.keys import keys
from isalsr_fast._search.arguments import LabelsLike, read_label_choice
from isalsr_fast._search.sampling import assemble_new

_MAX_CHUNK_ROWS = 1 << 20  # Ctrl-C is heard between chunks


def enumerate_dags(
    max_size: int,
    n_vars: int | None = None,
    *,
    labels: LabelsLike | None = None,
    operators: str | OperatorSet = "protected",
    variables: Iterable[str] | None = None,
    min_size: int = 1,
    max_inputs: int | None = None,
    max_constants: int | None = None,
    idle_constants: bool = True,
    chunk_size: int = 16_384,
) -> Iterator[DagBatch]:
    """Each well-formed DAG of `min_size` to `max_size` nodes once, smallest first, in batches.

    `labels` defaults to all of the operator set. `max_inputs` limits sums, products, min and max.
    Constants are 1.0; with `idle_constants=False` each must feed something or be the output.
    A batch holds at most `chunk_size` rows, all of one size, and is made only when asked for.
    """
    names, operators = as_variables(n_vars, variables), as_operators(operators)
    n_vars = len(names.names)
    min_size = check_integer("min_size", min_size, 0)
    max_size = check_integer("max_size", max_size, min_size)
    if n_vars + max_size > MAX_BITS:
        raise InputError(f"n_vars and max_size may add up to {MAX_BITS}, not {n_vars + max_size}")
    widest = MAX_BITS if max_inputs is None else check_integer("max_inputs", max_inputs, 1)
    n_constants = max_size if max_constants is None else max_constants
    chosen = read_label_choice(operators if labels is None else labels, operators)
    choices = [_list_choices(chosen, operators, count, widest) for count in range(MAX_BITS)]
    grammar = _make_grammar(choices)._replace(
        n_vars=n_vars,
        max_constants=min(check_integer("max_constants", n_constants, 0), max_size),
        idle_constants=check_flag("idle_constants", idle_constants),
    )
    n_rows = min(check_integer("chunk_size", chunk_size, 1), _MAX_CHUNK_ROWS)
    return (
        batch
        for size in range(min_size, max_size + 1)
        for batch in _of_one_size(grammar._replace(size=size), names, operators, n_rows)
    )


def _list_choices(
    labels: str, operators: OperatorSet, n_inputs: int, widest: int
) -> list[tuple[int, bool]]:
    """What a node with this many inputs can be: its label, and whether its operands swap."""
    fitting = {NULLARY: n_inputs == 0, UNARY: n_inputs == 1, ORDERED: n_inputs == 2}
    fitting[VARIADIC] = 1 <= n_inputs <= widest
    kinds = {label: operators._arity[label] for label in labels.encode()}
    plain = [(label, False) for label, kind in kinds.items() if fitting[kind]]
    return plain + [(label, True) for label, _ in plain if kinds[label] == ORDERED]


def _make_grammar(choices: list[list[tuple[int, bool]]]) -> Grammar:
    counts = np.array([len(row) for row in choices], np.int64)
    labels = np.zeros((len(choices), counts.max()), np.uint8)
    swapped = np.zeros(labels.shape, bool)
    for n_inputs, row in enumerate(choices):
        for choice, entry in enumerate(row):
            labels[n_inputs, choice], swapped[n_inputs, choice] = entry
    max_inputs = int(np.flatnonzero(counts).max(initial=0))
    return Grammar(0, 0, max_inputs, 0, True, counts, labels, swapped)


def _of_one_size(
    grammar: Grammar, variables: Variables, operators: OperatorSet, n_rows: int
) -> Iterator[DagBatch]:
    if grammar.size == 0:
        no_labels = wrap_ragged(np.empty(0, np.uint8), offsets_of([0]))
        no_edges = wrap_ragged(np.empty((0, 2), np.int32), offsets_of([0]))
        yield assemble_new(no_labels, no_edges, variables, operators)
        return
    state, met = np.zeros(1, ODOMETER), KeyTable()
    state["choice"] = -1
    nodes = range(grammar.n_vars, grammar.n_vars + grammar.size)
    most_edges = sum(min(node, max(grammar.max_inputs, 1)) for node in nodes)
    out = Listed(
        np.empty((n_rows, grammar.size), np.uint8),
        np.empty((n_rows * most_edges + 1, 2), np.int32),
        np.empty(n_rows, np.int64),
        np.empty(n_rows, bool),
    )
    while state["depth"][0] >= 0:
        count, n_edges = list_dags(state, grammar, out)
        labels = wrap_ragged(out.labels[:count].flatten(), np.arange(count + 1) * grammar.size)
        edges = wrap_ragged(out.edges[:n_edges].copy(), offsets_of(out.edge_counts[:count]))
        batch = assemble_new(labels, edges, variables, operators)
        batch = _drop_repeats(batch, out.tied[:count], met)
        if len(batch):
            yield batch


def _drop_repeats(batch: DagBatch, tied: Array, met: KeyTable) -> DagBatch:
    """Only a DAG with two equal nodes can come twice, so only those are remembered."""
    if not tied.any():
        return batch
    kept, known = ~tied, len(met)
    kept[tied] = first_appearances(met.add(keys(batch[tied], workers=1)), known)
    return batch if kept.all() else batch[kept]
