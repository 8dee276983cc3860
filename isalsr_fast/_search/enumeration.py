"""Every distinct well-formed DAG up to a size."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError, check_flag, check_integer
from isalsr_fast._base.ragged import offsets_of, wrap_ragged
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.variables import Variables, as_variables
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import NULLARY, ORDERED, UNARY, VARIADIC
from isalsr_fast._kernels.search.cones import MAX_BITS
from isalsr_fast._kernels.search.odometer import ODOMETER, Listed, NodeChoices, list_dags
from isalsr_fast._sameness.key_table import KeyTable, first_appearances
from isalsr_fast._sameness.keys import keys
from isalsr_fast._search.arguments import LabelsLike, read_label_choice
from isalsr_fast._search.families import Families
from isalsr_fast._search.sampling import assemble_new

_MAX_CHUNK_ROWS = 1 << 20  # Ctrl-C is heard between chunks


class _Listing(NamedTuple):
    variables: Variables
    operators: OperatorSet
    n_rows: int  # in a batch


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
    simplify: bool = False,
) -> Iterator[DagBatch]:
    """Each well-formed DAG up to a size once, smallest first, in batches that are made on demand.

    Parameters
    ----------
    max_size : int
        The most nodes beside the variables. With `n_vars` it may add up to 60.
    n_vars : int, optional
        The number of variables. Give this or `variables`.
    labels : str, list of str or OperatorSet, optional
        The operators to use, by label or by name. By default those that `random_dags` uses.
    operators : str or OperatorSet, default "protected"
        What the labels compute.
    variables : list of str, optional
        The variables' names.
    min_size : int, default 1
        The fewest nodes. 0 adds the DAG with none.
    max_inputs : int, optional
        The most inputs of a sum, a product, min or max.
    max_constants : int, optional
        The most constants. They are free, and 1.0.
    idle_constants : bool, default True
        Whether a constant may feed nothing, without being the output.
    chunk_size : int, default 16384
        The most rows in a batch.
    simplify : bool, default False
        Yield each family of functions once, as `simplify(dags, for_fitting=True)` gives it, at the
        size of its smallest DAG. The result may have other labels of `operators`, or more nodes.
        Its free constants have generic values.

    Returns
    -------
    iterator of DagBatch
        The rows of a batch are all of one size.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> for simplify in (False, True):
    ...     batches = isr.enumerate_dags(3, 1, labels=["add", "mul", "sin"], simplify=simplify)
    ...     print(sum(map(len, batches)))
    177
    40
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
    allowed = _tabulate_choices(choices)._replace(
        n_vars=n_vars,
        max_constants=min(check_integer("max_constants", n_constants, 0), max_size),
        idle_constants=check_flag("idle_constants", idle_constants),
    )
    n_rows = min(check_integer("chunk_size", chunk_size, 1), _MAX_CHUNK_ROWS)
    listing = _Listing(names, operators, n_rows)
    if check_flag("simplify", simplify):
        allowed = allowed._replace(idle_constants=False, prunes=True)
        return _each_family(allowed, listing, min_size, max_size)
    return _each_dag(allowed, listing, min_size, max_size)


def _list_choices(
    labels: str, operators: OperatorSet, n_inputs: int, widest: int
) -> list[tuple[int, bool]]:
    """What a node with this many inputs can be: its label, and whether its operands swap."""
    fitting = {NULLARY: n_inputs == 0, UNARY: n_inputs == 1, ORDERED: n_inputs == 2}
    fitting[VARIADIC] = 1 <= n_inputs <= widest
    kinds = {label: operators._arity[label] for label in labels.encode()}
    plain = [(label, False) for label, kind in kinds.items() if fitting[kind]]
    return plain + [(label, True) for label, _ in plain if kinds[label] == ORDERED]


def _tabulate_choices(choices: list[list[tuple[int, bool]]]) -> NodeChoices:
    counts = np.array([len(row) for row in choices], np.int64)
    labels = np.zeros((len(choices), counts.max()), np.uint8)
    swapped, ordered = np.zeros((2, *labels.shape), bool)
    for n_inputs, row in enumerate(choices):
        for choice, entry in enumerate(row):
            labels[n_inputs, choice], swapped[n_inputs, choice] = entry
            ordered[n_inputs, choice] = (entry[0], True) in row
    max_inputs = int(np.flatnonzero(counts).max(initial=0))
    no_prints = np.zeros(0, np.uint64)
    return NodeChoices(
        0, 0, max_inputs, 0, True, counts, labels, swapped, ordered, False, no_prints
    )


def _each_dag(allowed: NodeChoices, listing: _Listing, least: int, most: int) -> Iterator[DagBatch]:
    for size in range(least, most + 1):
        met = KeyTable()
        for batch, tied, _ in _of_one_size(allowed._replace(size=size), listing):
            batch = _drop_repeats(batch, tied, met)
            if len(batch):
                yield batch


def _each_family(
    allowed: NodeChoices, listing: _Listing, least: int, most: int
) -> Iterator[DagBatch]:
    """What one size shows to be redundant is left out of the larger DAGs, as far as it can be."""
    families = Families()
    for size in range(min(least, 1), most + 1):
        sized = allowed._replace(size=size, redundant=families.list_redundant())
        for batch, _, prints in _of_one_size(sized, listing):
            new = families.add(batch, prints if 0 < size < most else None)
            if len(new) and size >= least:
                yield new


def _of_one_size(
    allowed: NodeChoices, listing: _Listing
) -> Iterator[tuple[DagBatch, Array, Array]]:
    """Batches, each with `tied` and `prints` of `Listed`. Those last until the next batch."""
    variables, operators, n_rows = listing
    nodes = range(allowed.n_vars, allowed.n_vars + allowed.size)
    most_edges = sum(min(node, max(allowed.max_inputs, 1)) for node in nodes)
    out = Listed(
        np.empty((n_rows, allowed.size), np.uint8),
        np.empty((n_rows * most_edges + 1, 2), np.int32),
        np.zeros(n_rows, np.int64),
        np.zeros(n_rows, bool),
        np.zeros(n_rows, np.uint64),
    )
    state = np.zeros(1, ODOMETER)
    state["choice"] = -1
    while state["depth"][0] >= 0:
        if allowed.size == 0:
            count, n_edges, state["depth"] = 1, 0, -1
        else:
            count, n_edges = list_dags(state, allowed, out)
        labels = wrap_ragged(out.labels[:count].flatten(), np.arange(count + 1) * allowed.size)
        edges = wrap_ragged(out.edges[:n_edges].copy(), offsets_of(out.edge_counts[:count]))
        batch = assemble_new(labels, edges, variables, operators)
        yield batch, out.tied[:count], out.prints[:count]


def _drop_repeats(batch: DagBatch, tied: Array, met: KeyTable) -> DagBatch:
    """Only a DAG with two equal nodes can come twice, so only those are remembered."""
    if not tied.any():
        return batch
    kept, known = ~tied, len(met)
    kept[tied] = first_appearances(met.add(keys(batch[tied], workers=1)), known)
    return batch if kept.all() else batch[kept]
