"""Seen: membership, merging, size and files."""

import pickle

import numpy as np
import pytest

import isalsr_fast as isr
from tests.support import draw_strings
from tests.twin import nauty
from tests.twin import strings as twin

ROWS = draw_strings(900, seed=5, labels="+s", max_tokens=9)


def filled(rows=ROWS):
    seen = isr.Seen()
    seen.add(rows, n_vars=1)
    return seen


def test_new_rows_are_those_that_nauty_has_not_met():
    classes = nauty.classes(nauty.certificate(twin.s2d(row, 1)) for row in ROWS)
    seen = isr.Seen()
    new = np.concatenate([seen.add(ROWS[at : at + 100], n_vars=1) for at in range(0, 900, 100)])
    assert new.tolist() == [classes.index(number) == row for row, number in enumerate(classes)]
    assert len(seen) == max(classes) + 1
    assert seen.contains([ROWS[5], "Vc"], n_vars=1).tolist() == [True, False]


def test_a_masked_row_is_never_new():
    seen = isr.Seen()
    assert seen.add(["?", "", ""], n_vars=1, errors="mask").tolist() == [False, True, False]


def test_a_merge_equals_one_set_of_both():
    assert filled(ROWS[:500]).merge(filled(ROWS[300:])).keys.tolist() == filled().keys.tolist()
    with pytest.raises(isr.InputError, match="by_value"):
        filled().merge(isr.Seen(by_value=False))


def test_variables_are_aligned_by_name_and_operator_sets_are_not_mixed():
    seen = isr.Seen()
    seen.add(isr.parse("sin(y)"))
    assert seen.add(isr.parse(["sin(x)", "sin(y)"])).tolist() == [True, False]
    with pytest.raises(isr.InputError, match="operator set"):
        seen.add(isr.parse("sin(y)", operators="protected"))
    other = isr.Seen()
    other.add(isr.parse("sin(x)"))
    with pytest.raises(isr.InputError, match="variables="):
        seen.merge(other)


def test_a_key_takes_at_most_48_bytes():
    seen, rng = isr.Seen(), np.random.default_rng(0)
    for _ in range(300):
        assert seen.add(rng.integers(1, 2**63, (700, 2)).astype(np.uint64)).all()
        assert seen.nbytes <= 48 * len(seen)


def test_it_comes_back_whole_from_a_file_and_a_pickle(tmp_path):
    seen = filled()
    seen.save(tmp_path / "seen")
    for loaded in (isr.Seen.load(tmp_path / "seen"), pickle.loads(pickle.dumps(seen))):
        assert loaded.keys.tolist() == seen.keys.tolist()
        assert loaded.add([ROWS[0], "Vc"], n_vars=1).tolist() == [False, True]


def test_a_truncated_damaged_or_foreign_file_is_refused(tmp_path):
    path = tmp_path / "seen"
    filled().save(path)
    whole = path.read_bytes()
    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for broken in [flipped, b"", b"keys\n", *(whole[:size] for size in range(1, len(whole), 97))]:
        path.write_bytes(broken)
        with pytest.raises(isr.InputError, match=r"truncated or damaged|not a saved Seen"):
            isr.Seen.load(path)
    np.savez(tmp_path / "other.npz", keys=np.ones((1, 2), np.uint64))
    with pytest.raises(isr.InputError, match="not a saved Seen"):
        isr.Seen.load(tmp_path / "other.npz")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "seen"
    filled(ROWS[:9]).save(path)
    before = path.read_bytes()

    def fail(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match="No space"):
        filled().save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_only_fixed_constants_count(tmp_path):
    dags = isr.parse(["2*x^2", "x^2*3", "2*x^3", "2*x^2.5", "pi*x^2"])
    assert isr.unique(dags, "fixed").inverse.tolist() == [0, 0, 1, 2, 3]
    for flag in (False, True):
        assert (isr.keys(dags.with_constants(fixed=flag), "fixed") == isr.keys(dags, flag)).all()
    sums = isr.parse(["2*x + 3*x", "pi*x + 3*x", "pi*x + E*x"])
    assert isr.count_automorphisms(sums, "fixed").tolist() == [2, 1, 1]
    seen = isr.Seen("fixed")
    assert seen.add(dags[:2]).tolist() == [True, False]
    seen.save(tmp_path / "seen.npz")
    loaded = isr.Seen.load(tmp_path / "seen.npz")
    assert loaded.contains(dags).tolist() == [True, True, False, False, False]
    with pytest.raises(isr.InputError, match="by_value='fixed' and one with by_value=True"):
        loaded.merge(isr.Seen())
    with pytest.raises(isr.InputError, match="or 'fixed', not 'free'"):
        isr.keys(dags, "free")


def test_in_asks_for_one_row():
    dags, seen = isr.parse(["x + y", "x * y"]), isr.Seen()
    seen.add(dags[0])
    assert [dag in seen for dag in dags] == [key in seen for key in isr.keys(dags)] == [True, False]
    for other in (dags, "Vs", None):
        with pytest.raises(isr.InputError, match=r"seen\.contains"):
            other in seen  # noqa: B015
