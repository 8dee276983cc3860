"""DAGs to formulas."""

from typing import Any

from isalsr_fast._base.errors import Faults, OnError, raise_first
from isalsr_fast._dags.batch import DagBatch, parts_of
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._dags.text.infix import infix_notation
from isalsr_fast._dags.text.printer import print_parts
from isalsr_fast._formulas.latex import latex_notation, polish

DEFAULT_MAX_LENGTH = 1_000_000


def to_infix(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    digits: int | None = None,
    max_length: int = DEFAULT_MAX_LENGTH,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> list[Any]:
    """Write each row as a formula that `parse` reads back.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs, or instruction strings to decode.
    n_vars : int, optional
        The number of variables, if `dags` holds strings.
    digits : int, optional
        Round constants to this many significant digits. By default they keep every bit.
    max_length : int
        The most bytes of one formula. A shared node is written out wherever it is used, so a small
        DAG can have a long formula; it is refused before it is written.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or give None for it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    list of str
        One formula for each row, and None for a masked row.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.to_infix(isr.parse("add(mul(x, 0.12345), square(y))"), digits=2)
    ['0.12*x + y^2']
    """
    dags = as_dags(dags, n_vars, errors, workers)
    title = "to_infix" if progress else None
    texts, faults = print_parts(parts_of(dags), infix_notation, digits, max_length, workers, title)
    raise_first(faults, errors)
    return texts


def to_latex(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    digits: int | None = None,
    max_length: int = DEFAULT_MAX_LENGTH,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> list[Any]:
    r"""Write each row for LaTeX's math mode, with amsmath.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs, or instruction strings to decode.
    n_vars : int, optional
        The number of variables, if `dags` holds strings.
    digits : int, optional
        Round constants to this many significant digits. By default they keep every bit.
    max_length : int
        The most bytes of one formula. A shared node is written out wherever it is used, so a small
        DAG can have a long formula; it is refused before it is written.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or give None for it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    list of str
        One formula for each row, and None for a masked row.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> print(isr.to_latex(isr.parse("sqrt(x1)/2"))[0])
    \frac{\sqrt{x_{1}}}{2}
    """
    dags = as_dags(dags, n_vars, errors, workers)
    title = "to_latex" if progress else None
    texts, faults = print_parts(parts_of(dags), latex_notation, digits, max_length, workers, title)
    raise_first(faults, errors)
    return [text and polish(text) for text in texts]


def print_infix(
    dags: DagBatch,
    digits: int | None = None,
    max_length: int = DEFAULT_MAX_LENGTH,
    workers: int | None = None,
) -> tuple[list[Any], Faults]:
    """`to_infix` for callers that word the faults in their own terms."""
    return print_parts(parts_of(dags), infix_notation, digits, max_length, workers)
