"""The first call of each main path, in a new process."""

import os
import subprocess
import sys
import tempfile
import time

CALLS = {
    "keys": "isr.keys('Vs', n_vars=1)",
    "canonicalize": "isr.canonicalize('Vs', n_vars=1)",
    "parse": "isr.parse('x + 1')",
    "score": "isr.score('Vs', [1.0], [1.0], n_vars=1)",
    "fit_constants": "isr.fit_constants('Vk', [1.0], [2.0], n_vars=1)",
}
TRIVIAL_PROGRAM = "-c", "import numba; numba.njit(lambda: 1)()"
README_EXAMPLE = """
import isalsr_fast as isr
dags = isr.parse(["2*x + sin(y)", "sin(y) + x*2", "0.5*x*y"], variables=["x", "y"])
isr.unique(dags)
isr.canonicalize(dags).strings.tolist()
X, y = [[1, 2], [2, 1], [3, 5]], [6, 6, 45]
isr.score(dags, X, y)
isr.to_infix(isr.fit_constants(dags, X, y).dags[2], digits=3)
"""
_SCRIPT = """
import time
start = time.perf_counter()
import isalsr_fast as isr
{}
print(time.perf_counter() - start)
"""


def _environment(cache, cores, package=None):
    limits = dict.fromkeys(["NUMBA_NUM_THREADS", "OMP_NUM_THREADS"], str(cores))
    folders = os.pathsep.join([str(package), *sys.path] if package else sys.path)
    return os.environ | limits | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": folders}


def measure_first_call(path, runs=1, package=None):
    """Seconds from the import to the result, on one core: with an empty cache, then a warm one.

    `package` is a folder that holds another version of the package.
    """
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _SCRIPT.format(CALLS[path])]
        environment = _environment(folder, 1, package)
        return [
            float(subprocess.check_output(command, env=environment, cwd=folder))
            for _ in range(runs)
        ]


def measure_cold_start(*arguments, stdin=b""):
    """Seconds that Python takes with these arguments and an empty cache, on two cores."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, *arguments],
            input=stdin,
            env=_environment(folder, 2),
            cwd=folder,
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - start
