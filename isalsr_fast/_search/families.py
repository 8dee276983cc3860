"""The families of functions that an enumeration has met, and the DAGs that only repeated one."""

import numpy as np

from isalsr_fast._algebra.simplifying import simplify
from isalsr_fast._base.ragged import rows_of_values, with_room
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.search.cones import MAX_BITS, NO_PRINT
from isalsr_fast._sameness.key_table import KeyTable, first_appearances
from isalsr_fast._sameness.keys import keys
from isalsr_fast._values.fitting import with_values

# By place in the row. Constants of 1 would make zeros by chance, as in a - b and log(a).
_GENERIC = 1.1 + np.sqrt(np.arange(MAX_BITS) + np.pi) * np.e % 0.8


class Families:
    def __init__(self) -> None:
        self._table = KeyTable()
        self._n_constants = np.zeros(0, np.uint8)  # of each family's first DAG
        self._needed = [np.array([NO_PRINT])]
        self._repeating = [np.zeros(0, np.uint64)]

    def add(self, dags: DagBatch, prints: Array | None) -> DagBatch:
        """The new families, simplified. `prints` are given if larger DAGs are to follow."""
        constants = dags.constants
        places = np.arange(len(constants.values)) - constants.offsets[rows_of_values(constants)]
        simple, known = simplify(with_values(dags, _GENERIC[places]), True), len(self._table)
        families = self._table.add(keys(simple, "fixed"))
        new = first_appearances(families, known)
        self._n_constants = with_room(self._n_constants, len(self._table))
        self._n_constants[families[new]] = constants.lengths[new]
        if prints is not None:
            # A stand-in with more constants could pass `max_constants`.
            repeats = ~new & (self._n_constants[families] <= constants.lengths)
            self._repeating.append(prints[repeats])
            self._needed.append(prints[~repeats])
        return simple[new]

    def list_redundant(self) -> Array:
        """The sorted prints of the cones that an earlier DAG can stand in for."""
        return np.setdiff1d(np.concatenate(self._repeating), np.concatenate(self._needed))
