"""The compile cache, tried on a copy of the package in other processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import isalsr_fast as isr
from isalsr_fast._kernels.base import cache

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


def start(kernels, script=PROBE, stderr=subprocess.PIPE, **settings):
    inherited = {
        name: value for name, value in os.environ.items() if not ("NUMBA" in name or "OMP_" in name)
    }
    return subprocess.Popen(
        [sys.executable, "-B", "-c", script],
        cwd=kernels.parent.parent,
        env=inherited | {"PYTHONPATH": ""} | settings,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
    )


def run(kernels, script=PROBE, **settings):
    return "".join(start(kernels, script, **settings).communicate()).strip()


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


@pytest.mark.parametrize("beside_the_package", [True, False])
def test_a_cache_that_is_read_only_is_still_read(kernels, beside_the_package):
    settings = {} if beside_the_package else {"NUMBA_CACHE_DIR": str(kernels.parent.parent / "own")}
    # Numba tests a folder by making this file in it. Permissions would not stop root.
    read_only = "import tempfile; tempfile.TemporaryFile = lambda dir: open('/', 'w')"
    assert run(kernels, **settings) == "2 0"
    assert run(kernels, read_only + PROBE, **settings) == "2 1"


def test_an_unoptimised_build_is_kept_apart(kernels):
    assert [run(kernels, NUMBA_OPT="0"), run(kernels)] == ["2 0", "2 0"]
    assert run(kernels, NUMBA_NUM_THREADS="1", NUMBA_FULL_TRACEBACKS="1") == "2 1"


@pytest.mark.parametrize(
    "setting",
    [
        *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT"),
        *("DEBUG_JIT", "EXTEND_VARIABLE_LIFETIMES", "LLVM_REFPRUNE_PASS", "A_FUTURE_SETTING"),
    ],
)
def test_each_setting_that_shapes_code_names_the_build(setting, monkeypatch):
    before = cache._settings()
    monkeypatch.setattr(numba.config, setting, "other", raising=False)
    assert cache._settings() != before


def test_disabled_compiling_is_refused_in_one_line(kernels):
    assert run(kernels, NUMBA_DISABLE_JIT="1").endswith("cannot run without compiling. Unset it")


# Holds the probe's turn until it reads a line.
STALLED = """
from isalsr_fast._kernels.base import turns
turns.watcher = lambda ours: (print(ours, flush=True), ours and input())
"""


@pytest.mark.parametrize(("killed", "expected"), [(False, "2 1"), (True, "2 0")])
def test_a_process_waits_for_the_one_that_compiles_unless_that_dies(kernels, killed, expected):
    with start(kernels, STALLED + PROBE) as first:
        assert first.stdout.readline() == "True\n"
        with start(kernels, STALLED + PROBE) as second:
            assert second.stdout.readline() == "False\n"
            first.kill() if killed else first.communicate("\n")
            assert second.communicate()[0].strip() == expected


CHANGES_TO_NUMBA = {
    "a pass is gone": ("del numba.core.typed_passes.NopythonRewrites", "Numba's own way", "2 1"),
    "libraries have changed": (
        "numba.core.codegen.JITCodeLibrary = type('Library', (), {})",
        "Numba's own way",
        "2 1",
    ),
    "the cache is gone": ("del numba.core.caching.CompileResultCacheImpl", "each process", "2 0"),
    "the cache has changed": (
        "numba.core.compiler.CompileResult._reduce = None",
        "each process",
        "2 0",
    ),
}


@pytest.mark.parametrize("change", CHANGES_TO_NUMBA)
def test_another_numba_gives_one_warning_and_the_right_result(kernels, change):
    edit, consequence, second_run = CHANGES_TO_NUMBA[change]
    script = f"import numba\n{edit}\n{PROBE}probe(np.arange(3.0), 1)"
    for expected in "2 0", second_run:
        result, said = start(kernels, script, PYTHONWARNINGS="always").communicate()
        assert result.strip() == expected
        assert said.count("does not fit") == said.count(consequence) == 1


def test_a_real_kernel_is_right_when_compiled_plainly(kernels):
    strings = isr.random_strings(200, 30, seed=1).tolist()
    script = f"""
import numba.core.typed_passes; del numba.core.typed_passes.NopythonRewrites
import isalsr_fast as isr
print(isr.decode({strings}, 2).edges.values.tolist())
"""
    result, said = start(kernels, script).communicate()
    assert "Numba's own way" in said
    assert result.strip() == str(isr.decode(strings, 2).edges.values.tolist())
