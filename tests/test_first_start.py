"""The notice, the processes that compile side by side, and the list of what they compile."""

import os
import pty
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.datasets import ROOT
from tests.test_compile_cache import kernels, run, start  # noqa: F401

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs terminals and signals")

UNREHEARSED = """
import importlib, pkgutil
import isalsr_fast as isr
from numba.extending import is_jitted
from isalsr_fast import _kernels
from isalsr_fast._compiling.rehearsals import REHEARSALS, rehearse
rehearse(list(REHEARSALS))
found = pkgutil.walk_packages(_kernels.__path__, "isalsr_fast._kernels.")
scopes = [vars(importlib.import_module(module.name)) for module in found]
kernels = {name: one for scope in scopes for name, one in scope.items() if is_jitted(one)}
rehearsed = {name: len(one.signatures) for name, one in kernels.items()}

dags = isr.parse(["2*x + sin(y)", "0.5*x*y"], variables=["x", "y"])
X, y = [[1, 2], [2, 1], [3, 5]], [6, 6, 45]
isr.unique(dags), isr.canonicalize(dags).strings.tolist(), isr.score(dags, X, y, weights=y)
isr.to_infix(isr.fit_constants(dags, X, y).dags[1:]), isr.Scorer(X, y, fit=True)(dags)
assert len(kernels) > 20
print([name for name, one in kernels.items() if not 0 < rehearsed[name] == len(one.signatures)])
"""


def test_the_rehearsals_reach_every_kernel_with_the_signatures_of_real_calls():
    done = subprocess.run([sys.executable, "-c", UNREHEARSED], cwd=ROOT, capture_output=True)
    assert done.stdout.strip() == b"[]", done.stderr.decode()


def rehearse_only(kernels, body):  # noqa: F811
    """In the package's copy, every rehearsal is this one."""
    with open(kernels.parent / "_compiling" / "rehearsals.py", "a") as source:
        source.write(
            f"def _only(isr):\n    {body}\nREHEARSALS = dict.fromkeys(REHEARSALS, _only)\n"
        )


CALL_PROBE = "from isalsr_fast._kernels.probe import probe; probe(np.arange(3), 1)"
NEVER_END = "open('started', 'a').write(f'{os.getpid()}\\n'); time.sleep(600)"
# Two calls that each need another build of the probe.
FIRST_CALL = """
import sys, numpy as np
from isalsr_fast._base import children, first_start, threads
from isalsr_fast._kernels.probe import probe
for values in np.arange(3.0), np.ones(3, np.float32):
    threads.run_chunks(lambda *_: probe(values, 1), np.ones(1), {workers})
print(len(children._children), "filelock" in sys.modules, flush=True)
"""


def test_a_terminal_is_told_once_and_a_warm_start_does_nothing(kernels):  # noqa: F811
    ours, theirs = pty.openpty()
    for workers, expected in (1, "0 True\n"), (2, "0 False\n"):
        assert (
            start(kernels, FIRST_CALL.format(workers=workers), theirs).communicate()[0] == expected
        )
    os.close(theirs)
    with open(ours, "rb", 0) as terminal:
        assert terminal.read(4096).count(b"compiling") == 1


def test_the_library_compiles_ahead_on_the_other_cores_and_a_pipe_is_not_told(kernels):  # noqa: F811
    rehearse_only(kernels, CALL_PROBE)
    script = FIRST_CALL.format(workers=2) + "print(children._children[0].wait())"
    assert run(kernels, script) == "1 True\n0"
    assert run(kernels) == "2 1"


def test_it_keeps_to_the_cores_that_the_environment_allows(kernels):  # noqa: F811
    assert run(kernels, FIRST_CALL.format(workers=2), OMP_NUM_THREADS="1") == "0 True"


COMPILE = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from isalsr_fast._cli.main import main
raise SystemExit(main(["compile", "--workers", "2", "--quiet"]))
"""


def test_the_command_fills_the_cache_or_says_why_not(kernels):  # noqa: F811
    rehearse_only(kernels, CALL_PROBE)
    assert [run(kernels, COMPILE), run(kernels)] == ["", "2 1"]
    rehearse_only(kernels, "1 / 0")
    assert run(kernels, COMPILE).endswith("failed: ZeroDivisionError: division by zero")


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("number", "said"), [(signal.SIGINT, "isalsr-fast: interrupted\n"), (signal.SIGKILL, "")]
)
def test_no_process_outlives_its_caller(kernels, number, said):  # noqa: F811
    rehearse_only(kernels, NEVER_END)
    started = kernels.parent.parent / "started"
    started.touch()
    with start(kernels, COMPILE) as process:
        while len(pids := started.read_text().split()) < 2:
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(number)
        assert process.communicate()[1] == said
    for _ in range(600):
        time.sleep(0.05 * any(is_running(int(pid)) for pid in pids))
    assert not any(is_running(int(pid)) for pid in pids)
