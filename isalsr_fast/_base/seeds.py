"""The `seed` argument."""

from typing import TypeAlias

import numpy as np

from isalsr_fast._base.errors import check_integer

Seed: TypeAlias = int | np.random.Generator | None


def read_seed(seed: Seed) -> int | None:
    """Entropy for a `SeedSequence`. A generator gives its next draw."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**64, dtype=np.uint64))
    return None if seed is None else check_integer("seed", seed, 0)
