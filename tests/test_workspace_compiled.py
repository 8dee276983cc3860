"""A workspace and a set of keys as arguments of users' compiled functions."""

import copy
import gc
import pickle
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

import isalsr_fast as isr
from tests.datasets import ROOT
from tests.workspace_loops import X, Y

USERS_PROGRAM = """
import numba, isalsr_fast as isr
from isalsr_fast._search import workspace_calls

@numba.njit(cache=True, nogil=True)
def count_distinct(work, seen, texts):
    for text in texts:
        work.load_string(text)
        seen.add(work.key())
    return len(seen)

count = count_distinct(isr.Workspace(n_vars=1), isr.Seen(), ("VsVc", "VcVs", "Vs", "V"))
kernels = {k: v for k, v in vars(workspace_calls).items() if k.endswith(("_rows", "_errors"))}
print(count, sum(count_distinct.stats.cache_hits.values()))
print(*sorted(f"{k}:{len(v.signatures)}" for k, v in kernels.items() if v.signatures))
"""


def test_a_users_function_is_cached_and_loads_only_the_kernels_that_it_calls(tmp_path):
    (tmp_path / "program.py").write_text(USERS_PROGRAM)
    run = f"import runpy; runpy.run_path({str(tmp_path / 'program.py')!r})"
    for n_hits in 0, 1:
        done = subprocess.run([sys.executable, "-Werror", "-c", run], cwd=ROOT, capture_output=True)
        expected = ["2", str(n_hits), "decode_rows:1", "number_rows:1"]
        assert done.stdout.decode().split() == expected, done.stderr.decode()


def test_a_users_function_holds_none_of_our_kernels():
    function = numba.njit(lambda work: work.load_formula("x0") + work.score())
    assert function(isr.Workspace([1.0], [3.0])) == 4
    (code,) = function.inspect_llvm().values()
    defined = [line for line in code.splitlines() if line.startswith("define")]
    assert (
        defined
        and [line for line in defined if "isalsr_fast8_kernels" in line.partition("(")[0]] == []
    )


def test_compiled_code_keeps_a_workspace_alive_and_no_longer():
    work = isr.Workspace([1.0], [3.0])
    work.load_formula("x0")
    held, alive = numba.typed.List([work]), weakref.ref(work)
    del work
    gc.collect()
    assert held[0] is alive() and held[0].score() == 4
    del held
    assert alive() is None


@numba.njit(cache=True, nogil=True)
def score_often(work, text, count, out):
    for at in range(count):
        work.load_formula(text)
        out[at] = work.score()


def test_each_thread_has_its_own_workspace():
    work, out = isr.Workspace(X, Y), np.empty((4, 5000))
    texts = [f"{thread}*x0 + sin(x1)" for thread in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(score_often, [copy.copy(work) for _ in texts], texts, [5000] * 4, out))
    assert (isr.score(isr.parse(texts, ["x0", "x1", "x2"]), X, Y) == out.T).all()


def test_a_thread_never_gets_the_score_of_anothers_candidate():
    work = isr.Workspace([1.0], [3.0])
    work.load_formula("x0")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(work.score).result() == 4  # it may be handed over
        pool.submit(work.load_formula, "2*x0").result()
    with pytest.raises(isr.InputError, match="two threads are using one workspace"):
        work.score()
    assert (work.load_formula("3*x0"), work.score()) == (0, 0)


def test_threads_that_share_a_workspace_are_stopped():
    work, out = isr.Workspace(X, Y), np.empty((2, 2_000_000))
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(score_often, work, "x0", len(row), row) for row in out]
    assert any("two threads" in str(run.exception()) for run in runs)


def test_out_is_filled_or_refused():
    evaluate, work = numba.njit(lambda work, out: work.evaluate(out)), isr.Workspace([1.0, 2.0])
    work.load_formula("2*x0")
    out = np.zeros(6, np.float32)
    evaluate(work, out[::3])
    assert out.tolist() == [2, 0, 0, 4, 0, 0]
    with pytest.raises(isr.InputError, match="one entry for each sample"):
        evaluate(work, out[::2])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda work, seen: work.load_formula(X[0]), "text must be a str or a flat array of uint8"),
        (lambda work, seen: work.load_prefix(X[0]), "opcodes must be a flat array of whole"),
        (lambda work, seen: work.load_string("Vk", X), "constants must be a flat array"),
        (lambda work, seen: work.key("free"), "by_value must be a bool"),
        (lambda work, seen: work.simplify(None), "for_fitting must be True or False"),
        (lambda work, seen: work.evaluate(Y), "out must be a flat array of floats"),
        (lambda work, seen: seen.add("Vs"), "one key, which is two uint64"),
    ],
)
def test_a_wrong_type_is_named_while_compiling(function, message):
    with pytest.raises(TypingError, match=message):
        numba.njit(function)(isr.Workspace(X, Y), isr.Seen())


def test_a_global_workspace_is_refused():
    work = isr.Workspace(X, Y)
    with pytest.raises(TypingError, match="Pass it as an argument"):
        numba.njit(lambda: work.score())()


@numba.njit(cache=True, nogil=True)
def add_each(seen, keys, was_new):
    for row in range(len(keys)):
        was_new[row] = seen.add(keys[row]) and (keys[row, 0], keys[row, 1]) in seen


def draw_keys(count):
    rng = np.random.default_rng(0)
    return rng.integers(0, 2**64, (count // 2, 2), np.uint64)[rng.integers(0, count // 2, count)]


def test_a_seen_is_one_set_for_python_and_compiled_code():
    keys, seen, was_new, known = draw_keys(3000), isr.Seen(), np.empty(3000, bool), {(0, 0)}
    keys[::700] = 0
    add_each(seen, keys[:1000], was_new)
    was_new[1000:1500] = seen.add(keys[1000:1500])
    was_new[1500:2000] = [seen.add(tuple(key)) for key in keys[1500:2000].tolist()]
    seen = pickle.loads(pickle.dumps(seen))
    add_each(seen, keys[2000:], was_new[2000:])
    for key, found in zip(map(tuple, keys.tolist()), was_new, strict=True):
        assert found == (key not in known)
        known.add(key)
    assert seen.keys.tolist() == keys[was_new].tolist()
    assert (tuple(keys[1]) in seen, (1, 2) in seen, (0, 0) in seen) == (True, False, False)
    with pytest.raises(isr.InputError, match="a key is two uint64"):
        seen.add((-1, 2))


def test_threads_share_a_seen_while_it_grows():
    keys, seen, was_new = draw_keys(400_000), isr.Seen(), np.empty((4, 400_000), bool)
    with ThreadPoolExecutor(3) as pool:
        runs = [pool.submit(add_each, seen, keys, row) for row in was_new[1:]]
        was_new[0] = np.concatenate([seen.add(part) for part in np.split(keys, 400)])
    assert [run.result() for run in runs] == [None] * 3
    distinct = set(map(tuple, keys.tolist()))
    assert was_new.sum() == len(seen) == len(distinct)
    assert set(map(tuple, seen.keys.tolist())) == distinct
