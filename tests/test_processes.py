"""Threads, forks, Ctrl-C, the progress bar, and other processes."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast._base.threads import run_chunks
from tests.datasets import ROOT
from tests.support import draw_strings

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")
PATIENCE = 300  # seconds; only so that a hang fails


def results(workers=None):
    dags = isr.decode(draw_strings(4000, seed=6, max_tokens=40), 2, workers=workers)
    found = isr.canonicalize(dags, budget=100, workers=workers)
    return found.strings.tolist(), found.exact.tolist(), isr.keys(dags, workers=workers).tolist()


@pytest.fixture(scope="module")
def expected():
    return results(workers=1)


def test_worker_counts_and_threads_agree(expected):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(results, [1, 2, 3, 7])) == [expected] * 4


@posix_only
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_forked_child_works_after_its_parent_did(expected):
    assert results(workers=2) == expected
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(results, [2, 2]).get(PATIENCE) == [expected] * 2


def test_a_process_with_another_hash_seed_agrees(expected, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "12345")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(results).get(PATIENCE) == expected


ENDLESS = """
import signal, threading, isalsr_fast as isr
signal.signal(signal.SIGINT, signal.default_int_handler)
dags = isr.random_dags(2, 200, 2, seed=0)
isr.canonicalize(dags, budget=1)
threading.Timer(0.3, print, ["searching"], {"flush": True}).start()
try:
    isr.canonicalize(dags, budget=10**15)
except KeyboardInterrupt:
    print(isr.canonicalize("vsvc", n_vars=1).strings[0])
"""


@posix_only
def test_ctrl_c_ends_an_endless_search_and_leaves_the_engine_usable():
    command = [sys.executable, "-c", ENDLESS]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as child:
        try:
            assert child.stdout.readline() == "searching\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=PATIENCE)[0] == "VcVs\n"
        finally:
            child.kill()


def test_the_earliest_error_wins_though_a_later_one_comes_first():
    later_failed = threading.Event()

    def task(first, last, stop):
        if first == 0:
            later_failed.wait(PATIENCE)
            time.sleep(0.3)  # long enough for the caller to see the later error
        later_failed.set()
        raise ValueError(f"from {first}")

    with pytest.raises(ValueError, match="from 0"):
        run_chunks(task, np.full(4, 1e9), workers=2)


def test_a_bar_shows_only_on_request(capsys):
    isr.canonicalize(["Vs", "Vc"], n_vars=1)
    assert capsys.readouterr().err == ""
    isr.canonicalize(["Vs", "Vc"], n_vars=1, progress=True)
    assert "100%" in capsys.readouterr().err


SCORES = """
import sys
from isalsr_fast._kernels.values import lanes
if sys.argv[1] == "other":
    lanes.VECTOR_BYTES = {128: 256, 256: 128}[lanes.VECTOR_BYTES]
import numpy as np, isalsr_fast as isr
from tests.support import draw_strings
X = np.random.default_rng(0).normal(size=(2100, 2))
print(isr.score(draw_strings(300, seed=0), X, X[:, 0], n_vars=2).tolist())
"""


def test_scores_do_not_depend_on_the_width_of_the_processor(tmp_path):
    def scores(width, **settings):
        command = [sys.executable, "-c", SCORES, width]
        return subprocess.check_output(command, cwd=ROOT, env=os.environ | settings, text=True)

    own = scores("own")
    assert len(set(own.split())) > 100
    assert scores("other", NUMBA_CACHE_DIR=str(tmp_path)) == own
