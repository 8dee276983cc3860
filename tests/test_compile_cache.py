"""The compile cache, tried on a copy of the package in other processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import isalsr_fast as isr

PROBE = """
import numpy as np
from isalsr_fast._kernels.probe import probe
print(probe(np.arange(3), 1), sum(probe.stats.cache_hits.values()))
"""
IMPORTS = "from isalsr_fast._kernels.base.jit import helper, kernel\n"
FILES = {
    "probe": "from isalsr_fast._kernels.middle import relay\n"
    "@kernel\ndef probe(values, at):\n    return relay(values[at])\n",
    "middle": "from isalsr_fast._kernels.bottom import (\n    scale,\n)\n"
    "@helper\ndef relay(value):\n    return scale(value)\n",
    "bottom": "@helper\ndef scale(value):\n    return 2 * value\n",
}


@pytest.fixture
def kernels(tmp_path):
    copy = tmp_path / "isalsr_fast"
    shutil.copytree(Path(isr.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for name, source in FILES.items():
        (copy / "_kernels" / f"{name}.py").write_text(IMPORTS + source)
    return copy / "_kernels"


def run(kernels, script=PROBE, **settings):
    inherited = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    done = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=kernels.parent.parent,
        env=inherited | settings,
        capture_output=True,
        text=True,
    )
    return done.stdout.strip() or done.stderr


def test_editing_a_helper_in_another_file_runs_the_new_code(kernels):
    assert [run(kernels), run(kernels)] == ["2 0", "2 1"]
    (kernels / "bottom.py").write_text(IMPORTS + FILES["bottom"].replace("2", "5"))
    assert run(kernels) == "5 0"


def test_bounds_checking_is_not_defeated_by_a_warm_cache(kernels):
    assert run(kernels) == "2 0"
    assert "IndexError" in run(kernels, PROBE.replace(", 1)", ", 3)"), NUMBA_BOUNDSCHECK="1")


def test_a_damaged_cache_is_replaced(kernels):
    run(kernels)
    for file in (kernels / "__pycache__").iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert [run(kernels), run(kernels)] == ["2 0", "2 1"]


def test_it_runs_with_no_folder_to_write_to(kernels):
    blocked = kernels / "__pycache__"  # a file where the folder should be stops root too
    blocked.touch()
    homeless = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    assert [run(kernels, **homeless), run(kernels, **homeless)] == ["2 0", "2 0"]
