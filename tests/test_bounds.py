"""The kernels again, with every index checked."""

import os
import subprocess
import sys

from tests.datasets import ROOT

# Those that feed the kernels random or hostile input, and start no process of their own.
FILES = ["decode", "batch", "canonical", "keys", "parse_fuzz", "evaluation", "variation"]
FILES += ["derivatives", "opcodes", "printing", "decomposition", "enumeration", "traces", "sharing"]
FILES += ["workspace_fuzz", "simplify", "subexpressions"]
SLOW = ["known_answers", "default_budget", "real_candidates", "built_to_defeat"]


def test_no_kernel_leaves_its_arrays():
    command = [sys.executable, "-m", "pytest", "-x", "-q", "-p", "no:cacheprovider"]
    command += [f"tests/test_{name}.py" for name in FILES]
    command += ["-k", " and ".join(f"not {name}" for name in SLOW)]
    settings = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-2000:]
