"""Calls that mypy must accept or refuse. scripts/lint checks this file, and nothing runs it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

import isalsr_fast as isr


class ArrowLike:
    """Arrow's columns yield scalars, and not str."""

    def __iter__(self) -> Iterator[object]:
        raise NotImplementedError

    def to_numpy(self, zero_copy_only: bool = True) -> Any:
        raise NotImplementedError


def accepted(texts: list[str], some_missing: list[str | None]) -> str:
    dags = isr.parse("x + y")
    isr.parse(texts)
    isr.parse(("x", "y"))
    isr.parse(text.lower() for text in texts)
    isr.parse(np.array(texts))
    isr.parse(np.array(texts, dtype=np.str_))
    isr.parse(pl.Series(texts))
    isr.parse(ArrowLike())
    isr.parse(isr.to_infix(dags))
    isr.decode(some_missing, 1, errors="mask")
    isr.decode(isr.canonicalize(dags).strings, 2)
    isr.keys(texts, n_vars=1)
    isr.score(dags[0], [[1, 2]], [3])
    return isr.__version__


def refused() -> None:
    # Strict mypy reports an ignore that is not needed.
    isr.parse(3)  # type: ignore[arg-type]
    isr.parse([1.5])  # type: ignore[list-item]
    isr.keys(None)  # type: ignore[arg-type]
    isr.keys(isr.encode("Vs", n_vars=1))  # type: ignore[arg-type]
