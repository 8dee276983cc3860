"""The arguments that the generators share: seeds, labels and shares."""

import numbers
import zlib
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.ragged import freeze
from isalsr_fast._base.seeds import Seed, read_seed
from isalsr_fast._dags.operators import OperatorSet, check_not_a_word, default_labels
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import PLAIN_TOKENS, TOKENS
from isalsr_fast._kernels.values.built_ins import LABELS, OPERATORS

# A str of labels, a list of labels or names, or a set that stands for its default labels.
LabelsLike: TypeAlias = Iterable[str] | OperatorSet

_LABEL_OF = {label: label for label in LABELS} | {op.name: op.label for op in OPERATORS}


def draw_key(seed: Seed, purpose: str) -> np.uint64:
    """The key of one call's streams. Calls with one seed but another `purpose` are unrelated."""
    sequence = np.random.SeedSequence(read_seed(seed), spawn_key=[zlib.crc32(purpose.encode())])
    return np.uint64(sequence.generate_state(1, np.uint64)[0])


def read_label_choice(labels: LabelsLike, operators: OperatorSet | None = None) -> str:
    """The distinct labels, in the alphabet's order. With `operators`, they must be of that set."""
    if isinstance(labels, OperatorSet):
        labels = list(default_labels(labels))
    check_not_a_word(labels)
    if not isinstance(labels, Iterable):
        raise InputError(f"labels must be a str of labels or a list of names, not {labels!r}")
    label_of = _label_of if operators is None else operators.label_of
    return "".join(sorted(set(map(label_of, labels)), key=LABELS.index))


def _label_of(operator: str) -> str:
    if not isinstance(operator, str) or operator not in _LABEL_OF:
        raise InputError(f"{operator!r} is neither a label nor the name of a built-in operator")
    return _LABEL_OF[operator]


@lru_cache(maxsize=64)
def tokens_over(labels: str) -> Array:
    """The ids of the tokens that use no other labels."""
    usable = [token in PLAIN_TOKENS or token[1] in labels for token in TOKENS]
    return freeze(np.flatnonzero(usable).astype(np.uint8))


def check_share(name: str, value: float) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= value <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}")
    return float(value)
