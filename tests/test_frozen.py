"""What release 1.0 wrote must mean the same for ever. Never regenerate these files."""

import copy
import gzip
import json
import pickle
import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest

import isalsr_fast as isr
from isalsr_fast._cli.main import main
from tests.datasets import SAMPLES

FROZEN = SAMPLES / "frozen" / "1.0"
GOLDEN = json.loads(gzip.decompress((FROZEN / "golden.json.gz").read_bytes()))
# What the saved files and pickles were made from.
FORMULAS = ["2*x + y", "sin(x)^3", "0.5*x*y"]
X = [[1.0, 2.0], [2.0, 1.0], [3.0, 5.0]]
Y = [5.0, 7.0, 14.0]


@pytest.mark.parametrize("family", GOLDEN["dags"])
def test_keys_and_strings(family):
    golden = GOLDEN["dags"][family]
    dags = isr.decode(golden["strings"], golden["n_vars"], golden["constants"])
    assert isr.keys(dags).tolist() == golden["keys"]
    assert isr.keys(dags, by_value=False).tolist() == golden["structure_keys"]
    fast = isr.canonicalize(dags, "fast")
    assert fast.strings == golden["fast"]
    assert fast.constants.tolist() == golden["fast_constants"]


@pytest.mark.parametrize("dialect", GOLDEN["formulas"])
def test_keys_of_formulas(dialect):
    golden = GOLDEN["formulas"][dialect]
    assert isr.keys(isr.parse(golden["formulas"], dialect=dialect)).tolist() == golden["keys"]


def test_token_ids():
    assert list(isr.Tokens.vocabulary[: len(GOLDEN["tokens"])]) == GOLDEN["tokens"]


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FROZEN / "objects.pickle").read_bytes())


def test_saved_seen(pickled):
    for seen in (isr.Seen.load(FROZEN / "seen.npz"), pickled["seen"]):
        assert seen.add(isr.parse(["y + x*2", "y + x*3"])).tolist() == [False, True]


def test_saved_scorer(pickled):
    for scorer in (isr.Scorer.load(FROZEN / "scorer.npz", X, Y, fit=True), pickled["scorer"]):
        fitted, scores = scorer.fit_constants(isr.parse("y + x*7"))
        assert (scorer.hits, scorer.misses) == (1, len(FORMULAS))
        assert (fitted.constants[0][0], scores[0]) == pytest.approx((3, 0), abs=1e-6)


def test_pickled_batches(pickled):
    expected = isr.parse([*FORMULAS, "2x"], errors="mask")
    for dags in (pickled["dags"], pickled["encoding"].dags):
        assert (dags.variables, dags.operators) == (("x", "y"), isr.OperatorSet("ieee"))
        assert list(dags.errors) == [3]
        assert np.array_equal(isr.keys(dags), isr.keys(expected))
        assert dags.fixed[1].tolist() == [True]
    assert list(pickled["tokens"]) == [["Vs", "N", "v+"]]


def test_saved_parquet(tmp_path):
    stored, out = FROZEN / "table.parquet", tmp_path / "again.parquet"
    assert main(["canonicalize", str(stored), "-o", str(out)]) == 0
    assert pq.read_table(out).to_pydict() == pq.read_table(stored).to_pydict()


@pytest.mark.filterwarnings("ignore::isalsr_fast.ColumnWarning")  # the stored names were inferred
def test_what_was_stored_takes_rows_with_later_operators(pickled):
    later = isr.parse(["where(x > 1, relu(y), gamma(x))", "y + x*2"])
    for seen in (isr.Seen.load(FROZEN / "seen.npz"), copy.deepcopy(pickled["seen"])):
        assert seen.add(later).tolist() == [True, False]
    for scorer in (
        isr.Scorer.load(FROZEN / "scorer.npz", X, Y, fit=True),
        copy.deepcopy(pickled["scorer"]),
    ):
        assert scorer(isr.parse("relu(x - y)", ["x", "y"])).tolist() == pytest.approx([257 / 3])
    joined = isr.DagBatch.concatenate([pickled["dags"], later])
    assert isr.unique(joined[[0, 4, 5]]).inverse.tolist() == [0, 1, 0]


def test_stored_parquet_shares_a_folder_with_a_new_file(tmp_path, capsys):
    shutil.copy(FROZEN / "table.parquet", tmp_path / "a.parquet")
    (tmp_path / "_new.txt").write_text("relu(x)\ny + x*2\n")
    given = [str(tmp_path / "_new.txt"), "--variables", "x,y", "-o", str(tmp_path / "b.parquet")]
    assert main(["canonicalize", *given]) == main(["unique", str(tmp_path)]) == 0
    assert f"{len(FORMULAS) + 2} rows of column 'string', 4 distinct" in capsys.readouterr().err
