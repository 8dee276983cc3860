"""A workspace's options: read once, and written out again for a copy."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError, check_choice, check_integer
from isalsr_fast._base.metrics import METRICS
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.variables import Origin, Variables, as_variables
from isalsr_fast._formulas.dialects import Dialect, as_dialect
from isalsr_fast._formulas.naming import read_variables
from isalsr_fast._formulas.opcode_table import OpcodeTable, as_opcode_table
from isalsr_fast._values.data import BoundData, Samples
from isalsr_fast._values.evaluation import check_metric


class Setup(NamedTuple):
    variables: Variables
    dialect: Dialect
    operators: OperatorSet
    table: OpcodeTable | None
    samples: Samples | None  # BoundData if there is a y
    metric: str
    max_iterations: int

    @property
    def naming(self) -> dict[str, Any]:
        """The option that gives `decode` or `from_opcodes` these variables."""
        if self.variables.origin == Origin.DECLARED:
            return {"variables": self.variables.names}
        return {"n_vars": len(self.variables.names)}

    def to_options(self) -> dict[str, Any]:
        """The arguments of a workspace like this one. X has only the columns that are read."""
        samples, options = self.samples, self.naming
        if samples is not None:
            options["X"] = samples.columns_for(self.variables)[:, : samples.n_samples].T
        if isinstance(samples, BoundData):
            options |= {"y": samples.y, "weights": samples.weights}
        return options | {
            "dialect": self.dialect.name,
            "operators": self.operators,
            "table": self.table and self.table.entries,
            "metric": self.metric,
            "max_iterations": self.max_iterations,
        }


def _read_samples(X: Any, y: Any, weights: Any, metric: str) -> Samples | None:
    check_choice("metric", metric, METRICS)
    if X is None and y is not None:
        raise InputError("y needs X")
    if y is None:
        if weights is not None:
            raise InputError("weights need X and y")
        return None if X is None else Samples(X)
    data = BoundData(X, y, weights)
    check_metric(metric, data)
    return data


def _variables_of(samples: Samples) -> Variables:
    names = samples.table.names
    is_named = names is not None and all(isinstance(name, str) for name in names)
    return as_variables(len(samples.table.columns), names if is_named else None)


def read_setup(
    X: Any,
    y: Any,
    n_vars: int | None,
    variables: Iterable[str] | None,
    dialect: str,
    operators: str | OperatorSet | None,
    table: Any,
    metric: str,
    weights: Any,
    max_iterations: int,
) -> Setup:
    language, samples = as_dialect(dialect), _read_samples(X, y, weights, metric)
    operators = as_operators(language.operators if operators is None else operators)
    named = read_variables(variables, n_vars) or (_variables_of(samples) if samples else None)
    meanings = None if table is None else as_opcode_table(table, operators, named, False)
    if named is None:
        if meanings is None:
            raise InputError("a workspace needs its variables: pass X, n_vars= or variables=")
        named = as_variables(len(meanings.infer_variables().names))
    if named.origin == Origin.COUNTED:  # beside Operon's X1, an x1 would be another column
        named = named._replace(
            names=tuple(map(language.numbering.name_of, range(len(named.names))))
        )
    if samples is not None:
        samples.columns_for(named)  # checks them, and takes the copy that all calls read
    iterations = check_integer("max_iterations", max_iterations, 1, np.iinfo(np.int64).max)
    return Setup(named, language, operators, meanings, samples, metric, iterations)
