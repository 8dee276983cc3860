"""What a Scorer remembers: a score, and perhaps constants, for each key."""

import numpy as np

from isalsr_fast._base.ragged import GROWTH, Ragged, offsets_of, with_room, wrap_ragged
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.key_table import KeyTable

LEAST_BYTES = 1024
_ENTRY = np.dtype([("score", np.float64), ("used", np.int64), ("start", np.int64)])
# At most, with room to grow.
_KEY_BYTES = 40  # in a KeyTable
_ENTRY_BYTES = _KEY_BYTES + int(GROWTH * _ENTRY.itemsize)
_CONSTANT_BYTES = int(GROWTH * np.dtype(np.float64).itemsize)
_SHARE_KEPT = 0.5  # of the limit, so that the cost of forgetting is spread over many calls


class Memory:
    """Entries are numbered as their keys are. Constants lie end to end, in canonical order."""

    def __init__(self) -> None:
        self._table = KeyTable()
        self._entries = np.zeros(1, _ENTRY)  # one spare, whose start ends the last entry
        self._constants = np.zeros(0)
        self._clock = 0

    def __len__(self) -> int:
        return len(self._table)

    @property
    def nbytes(self) -> int:
        return self._table.nbytes + self._entries.nbytes + self._constants.nbytes

    def find(self, keys: Array) -> Array:
        """Each key's entry, or -1."""
        return self._table.find(keys)

    def add(self, keys: Array, scores: Array, constants: Ragged | None) -> None:
        """The keys must be new and distinct."""
        first, last = len(self), len(self) + len(keys)
        self._entries = entries = with_room(self._entries, last + 1)
        entries["score"][first:last] = scores
        if constants is not None:
            starts = entries["start"][first] + constants.offsets
            self._constants = with_room(self._constants, starts[-1])
            self._constants[starts[0] : starts[-1]] = constants.values
            entries["start"][first : last + 1] = starts
        self._table.add(keys)  # last, so that an interrupt leaves no key without its score

    def replace(self, entries: Array, scores: Array, constants: Ragged) -> None:
        shifts = self._entries["start"][entries] - constants.offsets[:-1]
        places = np.repeat(shifts, constants.lengths) + np.arange(len(constants.values))
        self._constants[places], self._entries["score"][entries] = constants.values, scores

    def scores_of(self, entries: Array) -> Array:
        return self._entries["score"][entries]

    def constants_of(self, entries: Array, places: Array) -> Array:
        """One constant of each of the entries."""
        return self._constants[self._entries["start"][entries] + places]

    def mark_used(self, entries: Array) -> None:
        self._clock += 1
        self._entries["used"][entries] = self._clock

    def export(self, max_bytes: float = np.inf) -> dict[str, Array]:
        """The entries used last, as many as are sure to fit in `max_bytes`, oldest first."""
        starts = self._entries["start"][: len(self) + 1]
        constants = wrap_ragged(self._constants[: starts[-1]], starts)
        by_age = np.argsort(self._entries["used"][: len(self)], kind="stable")
        sizes = _ENTRY_BYTES + _CONSTANT_BYTES * constants.lengths[by_age]
        kept = by_age[np.cumsum(sizes[::-1])[::-1] <= max_bytes]
        constants = constants[kept]
        return {
            "keys": self._table.keys[kept],
            "scores": self.scores_of(kept),
            "constants": constants.values,
            "counts": constants.lengths,
        }

    @staticmethod
    def restore(arrays: dict[str, Array]) -> "Memory":
        memory = Memory()
        constants = wrap_ragged(arrays["constants"], offsets_of(arrays["counts"]))
        memory.add(arrays["keys"], arrays["scores"], constants)
        return memory

    def within(self, max_bytes: int | None) -> "Memory":
        """This memory if it is small enough, or else one of the entries used last."""
        if max_bytes is None or self.nbytes <= max_bytes:
            return self
        return Memory.restore(self.export(max_bytes * _SHARE_KEPT))
