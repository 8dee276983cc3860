"""Runs the passes of a command on a Dask cluster, one task for each Parquet row group."""

import contextlib
import logging
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError, import_extra
from isalsr_fast._base.threads import count_workers
from isalsr_fast._cli.options import LOCAL_CLUSTER
from isalsr_fast._files.results import COUNT, KEY, spell_keys
from isalsr_fast._files.shuffle import RANK, keep_one_of_each
from isalsr_fast._files.table import Rows, Table
from isalsr_fast._kernels.base.jit import Array

distributed = import_extra("distributed", "dask")
dask = import_extra("dask", "dask")
dd = import_extra("dask.dataframe", "dask")
pd = import_extra("pandas", "dask")
pa = import_extra("pyarrow", "dask")

_RETRIES = 2  # for a task that raises; the scheduler reruns those of a lost worker by itself
_TASKS_PER_THREAD = 2  # in flight, which bounds the results that wait to be written
_CONNECT_SECONDS = 10
# A terminal signals the workers too. They end with this process, and without a traceback.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"

KeyStep = Callable[[Rows], tuple[Array, Array, Array]]  # each row's key, rank and number


def _run_piece(piece: Any, step: Callable[..., Any], *extra: Any) -> Any:
    """The results of a piece's chunks. Bad input is returned, as trying again cannot mend it."""
    try:
        return [(step(rows, *extra), len(rows), rows.done) for rows in piece.chunks()]
    except InputError as error:
        return error


def _key_frame(step: KeyStep, piece: Any) -> Any:
    def frame(keys: Array, ranks: Array, numbers: Array) -> Any:
        spelled = pd.array(pa.array(spell_keys(keys)), "string[pyarrow]")
        return pd.DataFrame({KEY: spelled, RANK: ranks}, index=numbers)

    return pd.concat([frame(*step(rows)) for rows in piece.chunks()])


def _start_local(workers: int | None, resources: contextlib.ExitStack) -> Any:
    scratch = resources.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    settings = {"temporary-directory": scratch, "distributed.worker.profile.enabled": False}
    resources.enter_context(dask.config.set(settings))
    sys.warnoptions.append("ignore:resource_tracker")  # for children: it tidies up after Ctrl-C
    cluster = distributed.LocalCluster(
        n_workers=count_workers(workers),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.CRITICAL,
        preload=[_IGNORE_CTRL_C],
    )
    resources.enter_context(cluster)
    # After Ctrl-C the process does not wait for the cluster to close.
    resources.push(lambda kind, *_: shutil.rmtree(scratch, True) if kind else None)
    return cluster


def _check_releases(client: Any) -> None:
    """A worker that cannot unpickle a task shuts down, and the run would wait for ever."""

    def release() -> str | None:  # nested, so that it travels without this module
        from importlib import metadata, util

        if util.find_spec("isalsr_fast") is None:
            return None
        return next((one.version for one in metadata.distributions(name="isalsr-fast")), "unknown")

    ours = release()
    for worker, theirs in client.run(release).items():
        if theirs != ours:
            has = "no isalsr-fast" if theirs is None else f"isalsr-fast {theirs}"
            raise InputError(f"the worker at {worker} has {has}. Install release {ours} there")


class Cluster:
    def __init__(
        self, address: str, workers: int | None, table: Table, resources: contextlib.ExitStack
    ) -> None:
        self._pieces = getattr(table, "pieces", [])
        if not self._pieces or not all(isinstance(piece.file, str) for piece in self._pieces):
            raise InputError(
                "--scheduler needs a Parquet file or a folder of them, at a path that the workers "
                "see too. Any command writes one with --output NAME.parquet"
            )
        scheduler = _start_local(workers, resources) if address == LOCAL_CLUSTER else address
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._client = resources.enter_context(client)
        _check_releases(client)

    def map(
        self, step: Callable[..., Any], extras: Sequence[Any] | None = None
    ) -> Iterator[tuple[Any, int, float | None]]:
        """`step(rows)` for each chunk in order; or `step(rows, extra)`, with one for each piece."""
        # As a task's result, the step reaches each worker once, and outlives the loss of any.
        shared = self._client.submit(lambda: step, pure=False)
        window = _TASKS_PER_THREAD * max(sum(self._client.nthreads().values()), 1)
        running: deque[Any] = deque()
        for at, piece in enumerate(self._pieces):
            extra = [] if extras is None else [extras[at]]
            task = partial(_run_piece, piece)
            running.append(self._client.submit(task, shared, *extra, pure=False, retries=_RETRIES))
            while running and (len(running) > window or at == len(self._pieces) - 1):
                results = running.popleft().result()
                if isinstance(results, InputError):
                    raise results
                yield from results

    def find_kept(self, step: KeyStep) -> list[Any]:
        """For each piece, a future series: the size of each class that is kept there, by row."""
        columns = {KEY: pd.array([], "string[pyarrow]"), RANK: np.empty(0)}
        meta = pd.DataFrame(columns, index=pd.Index([], "int64"))
        parts = [dask.delayed(partial(_key_frame, step, piece))() for piece in self._pieces]
        counts = keep_one_of_each(dd.from_delayed(parts, meta))[COUNT]
        return list(self._client.compute(counts.to_delayed(), retries=_RETRIES))
