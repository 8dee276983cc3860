"""For the calls that look at one expression and not at a batch."""

from isalsr_fast._base.errors import InputError, raise_first
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.dags.alphabet import CONST


def as_one_row(dag: DagsLike, n_vars: int | None) -> DagBatch:
    """A batch of exactly one row. A masked row raises the error that masked it."""
    dag = as_dags(dag, n_vars)
    if len(dag) != 1:
        raise InputError(f"expected one row, not {len(dag):,}: choose it by its index")
    raise_first(dag._parts.faults, "raise")
    return dag


def name_nodes(dag: DagBatch) -> list[str]:
    """What each node is: a variable's name, a constant's value, or an operator's name."""
    names, constants = dag.operators.names, iter(dag.constants[0])
    return [
        *dag.variables,
        *(
            f"{next(constants):.6g}" if label == CONST else names[chr(label)]
            for label in dag.labels[0]
        ),
    ]


def number_nodes(dag: DagBatch) -> list[str]:
    """Names that tell all nodes apart, such as sin#3."""
    names = enumerate(name_nodes(dag))
    return [name if node < dag.n_vars else f"{name}#{node}" for node, name in names]
