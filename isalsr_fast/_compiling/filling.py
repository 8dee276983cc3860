"""Compiles every kernel into the cache, on all cores."""

import contextlib
import importlib
import os
import tempfile
from pathlib import Path
from typing import Any

from isalsr_fast._base.children import can_start_children, end_child, start_child
from isalsr_fast._base.first_start import REHEARSING
from isalsr_fast._base.threads import count_workers
from isalsr_fast._compiling.rehearsals import REHEARSALS
from isalsr_fast._kernels.base.fallback import require_jit
from isalsr_fast._kernels.base.text import pack_rows
from isalsr_fast._kernels.dags.s2d import decode_rows

# More would only wait for the slowest kernel, and each takes about 400 MB.
_MOST_PROCESSES = 12


def _cache_folder() -> Path:
    """Each folder of kernels has a folder of builds. This one holds them all."""
    kernels: list[Any] = [pack_rows, decode_rows]
    folders = [kernel.stats.cache_path for kernel in kernels]
    if None in folders:
        raise OSError("compiled code cannot be kept. Set NUMBA_CACHE_DIR to a folder you can write")
    return Path(os.path.commonpath(folders))


def _rehearse_in_children(n_children: int) -> None:
    with contextlib.ExitStack() as running:
        messages = running.enter_context(tempfile.TemporaryFile())
        children = []
        for _ in range(n_children):
            children.append(start_child(REHEARSING, list(REHEARSALS), errors=messages))
            running.callback(end_child, children[-1])
        for child in children:
            if child.wait():
                messages.seek(0)
                said = messages.read().decode(errors="replace").splitlines()
                cause = said[-1] if said else f"it ended with status {child.returncode}"
                raise ChildProcessError(f"a process that was compiling failed: {cause}")


def compile_kernels(*, workers: int | None = None) -> Path:
    """Compile all that is not in the cache yet, so that no later call has to.

    Use it when you build a container, or before you start many jobs. Compiled code is for this
    kind of processor and this version of Python, NumPy and Numba.

    Parameters
    ----------
    workers : int, optional
        How many processes compile side by side. By default one for each core, and never over 12.

    Returns
    -------
    pathlib.Path
        The folder under which the compiled code is kept. `NUMBA_CACHE_DIR` chooses another.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.compile_kernels().is_dir()
    True
    """
    n_processes = min(count_workers(workers), _MOST_PROCESSES)
    require_jit()
    folder = _cache_folder()
    if can_start_children():
        _rehearse_in_children(n_processes)
    else:
        for rehearsal in REHEARSALS.values():
            rehearsal(importlib.import_module("isalsr_fast"))
    return folder
