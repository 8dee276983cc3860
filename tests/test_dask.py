"""Dask data frames and --scheduler, against the results of one process."""

import logging
import os
import signal
from pathlib import Path
from types import MappingProxyType
from unittest.mock import Mock

import dask
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import isalsr_fast as isr
from isalsr_fast.interop import dask as isr_dask
from tests.commands import in_folder, refusal, run, write  # noqa: F401
from tests.support import draw_strings

pytestmark = pytest.mark.usefixtures("in_folder")

STRINGS = draw_strings(600, 0, max_tokens=4)
# The first variable occurs in the last partition only.
FORMULAS = [f"{n % 7}*z + sin(y{n % 2})" for n in range(59)] + ["a - z"]


def frame_of(rows, npartitions=6):
    frame = pd.DataFrame({"text": rows, "id": range(len(rows))})
    return dd.from_pandas(frame, npartitions=npartitions)


def spell(keys):
    return [f"{high:016x}{low:016x}" for high, low in keys.tolist()]


def assert_same_classes(found, dags):
    index, _, counts = isr.unique(dags)
    assert found["id"].tolist() == found.index.tolist() == index.tolist()
    assert found["count"].tolist() == counts.tolist()


@pytest.mark.parametrize(("rows", "options"), [(STRINGS, {"n_vars": 2}), (FORMULAS, {})])
def test_frames_get_the_results_of_the_library(rows, options):
    dags, frame = isr.decode(rows, 2) if options else isr.parse(rows), frame_of(rows)
    assert isr_dask.find_variables(frame, "text", **options) == dags.variables
    found, wanted = (
        isr_dask.canonicalize(frame, "text", **options).compute(),
        isr.canonicalize(dags),
    )
    assert found["string"].tolist() == wanted.strings.tolist()
    assert found["constants"].tolist() == wanted.constants.tolist()
    assert found["key"].tolist() == spell(isr.keys(dags))
    blind = isr_dask.keys(frame, "text", False, **options)["key"].compute()
    assert blind.tolist() == spell(isr.keys(dags, False))
    *X, y = np.random.default_rng(0).normal(size=(dags.n_vars + 1, 20))
    X = dict(zip(dags.variables, X, strict=True))
    scores = isr_dask.score(frame, "text", X, y, "mae", **options)["mae"].compute()
    assert scores.tolist() == isr.score(dags, X, y, "mae").tolist()
    assert_same_classes(isr_dask.unique(frame, "text", **options).compute(), dags)


@pytest.mark.parametrize("npartitions", [1, 33])  # above 32, the shuffle goes in stages
def test_unique_does_not_depend_on_partitions(npartitions):
    found = isr_dask.unique(frame_of(STRINGS, npartitions), "text", n_vars=2)
    assert_same_classes(found.compute(scheduler="sync"), isr.decode(STRINGS, 2))


def test_canonical_strings_and_constants_read_back():
    found = isr_dask.canonicalize(frame_of(FORMULAS), "text")
    again = isr_dask.keys(found, "string", n_vars=4)
    assert again["key"].compute().tolist() == spell(isr.keys(isr.parse(FORMULAS)))
    bare = isr_dask.keys(found, "string", n_vars=4, constants=None).compute()
    assert bare["key"].tolist() == spell(isr.keys(bare["string"], n_vars=4))


@pytest.mark.parametrize("call", [isr_dask.canonicalize, isr_dask.unique])
def test_parquet_output_is_read_by_plain_pandas_and_dask(call):
    formulas = [f"{n / 7}*x^2 + y" for n in range(9)] + ["x"]
    found = isr_dask.canonicalize(frame_of(formulas, 3), "text")
    call(found[found["id"] >= 0].repartition(npartitions=2), "text").to_parquet("out")
    wanted = isr.canonicalize(isr.parse(formulas))
    for read in (pd.read_parquet("out"), dd.read_parquet("out").compute()):
        assert list(map(list, read["constants"])) == wanted.constants.tolist()
        assert list(map(list, read["fixed"])) == wanted.fixed.tolist()
    again = isr_dask.keys(dd.read_parquet("out"), "string", n_vars=2)
    assert again["key"].compute().tolist() == spell(isr.keys(wanted.dags))


@pytest.mark.parametrize("greatest", [False, True])
def test_unique_keeps_the_best_row_of_each_class(greatest):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"text": FORMULAS, "count": rng.choice([np.nan, 1, 2, 3], 60)})
    found = isr_dask.unique(dd.from_pandas(frame, 6), "text", best="count", greatest=greatest)
    ranked = frame.sort_values("count", ascending=not greatest, kind="stable")
    assert found.compute().index.tolist() == sorted(ranked.drop_duplicates("text").index)
    assert list(found.columns) == ["text", "input_count", "key", "count"]


def test_frames_can_be_simplified_first():
    frame = frame_of(["2*x + 3*x", "x*10/2", "2*(x + 3)*4", "7*x + 1"], 2)
    assert isr_dask.unique(frame, "text", simplify=True)["count"].compute().tolist() == [2, 1, 1]
    families = isr_dask.unique(frame, "text", "fixed", for_fitting=True)
    assert families["count"].compute().tolist() == [2, 2]


@pytest.mark.parametrize("theta", [["0.5;-2", "3", None], [[0.5, -2.0], [3.0], None]])
def test_frames_take_definitions_counting_and_each_rows_parameters(theta):
    rows = {"text": ["t0*f(x2) + t1", "t0*x1", "x[2]"], "theta": theta}
    frame = dd.from_pandas(pd.DataFrame(rows), npartitions=2)
    options = {"define": ["f(a) = a^2"], "count_from": 1, "parameter_values": "theta"}
    assert isr_dask.find_variables(frame, "text", **options) == ("x1", "x2")
    scored = isr_dask.score(frame, "text", [[5.0, 4.0]], [0.0], "mae", **options)
    assert scored["mae"].compute().tolist() == [6, 15, 4]
    wanted = spell(isr.keys(isr.parse(["0.5*x2^2 - 2", "3*x1", "x2"])))
    for call in (isr_dask.canonicalize, isr_dask.keys, isr_dask.unique):
        assert call(frame, "text", **options)["key"].compute().tolist() == wanted
    with pytest.raises(isr.InputError, match="takes the name of the column"):
        isr_dask.keys(frame, "text", parameter_values=theta)


def test_scores_read_the_names_of_the_datas_columns():
    data = pd.DataFrame({"wind speed": [3.0], "E": [2.0]})
    scored = isr_dask.score(frame_of(["2*wind speed"], 1), "text", data, [0.0])
    assert scored["mse"].compute().tolist() == [36]
    with pytest.raises(isr.InputError, match="read 'E' as a built-in number"):
        isr_dask.score(frame_of(["E*wind speed"], 1), "text", data, [0.0]).compute()


def test_strings_are_not_taken_for_the_names_of_variables():
    frame = frame_of(["Vs", "VcVs"], 1)
    with pytest.raises(isr.InputError, match="seems to hold IsalSR strings"):
        isr_dask.keys(frame, "text")
    assert isr_dask.find_variables(frame, "text", dialect="math") == ("VcVs", "Vs")


def test_parameters_keep_the_values_of_any_mapping():
    values = MappingProxyType({"a": 2.5})
    found = isr_dask.canonicalize(frame_of(["a*x"], 1), "text", parameters=values)
    assert found["constants"].compute().tolist() == [[2.5]]


@pytest.mark.parametrize(
    ("kind", "convert"), [(list, True), (list, False), (tuple, False), (np.array, False)]
)
def test_constants_may_be_python_objects(kind, convert):
    cells = {"text": ["VkVk", "Vk"], "values": [kind([0.1 + 0.2, -2.5]), None]}
    with dask.config.set({"dataframe.convert-string": convert}):
        frame = dd.from_pandas(pd.DataFrame(cells), npartitions=1)
        found = isr_dask.keys(frame, "text", n_vars=1, constants="values").compute()
    wanted = isr.decode(cells["text"], 1, [[0.1 + 0.2, -2.5], None])
    assert found["key"].tolist() == spell(isr.keys(wanted))


def test_bad_rows_raise_or_are_masked():
    frame = frame_of(["Vs", "WVs", None, "V?"], 2)
    with pytest.raises(isr.RowError, match=r"row 0: the value is missing.*\(in partition 1\)"):
        isr_dask.keys(frame, "text", n_vars=1).compute()
    masked = isr_dask.canonicalize(frame, "text", n_vars=1, errors="mask").compute()
    assert masked["error"].notna().tolist() == masked["key"].isna().tolist() == [0, 0, 1, 1]
    kept = isr_dask.unique(frame, "text", n_vars=1, errors="mask").compute()
    assert kept[["text", "count"]].to_numpy().tolist() == [["Vs", 2]]


def test_bad_arguments_are_refused_before_any_task_runs():
    frame = frame_of(["Vs"], 1)
    with pytest.raises(isr.InputError, match="no column 'txt'"):
        isr_dask.keys(frame, "txt", n_vars=1)
    with pytest.raises(isr.InputError, match="method must be"):
        isr_dask.canonicalize(frame, "text", "quick", n_vars=1)
    with pytest.raises(isr.InputError, match="expected a Dask data frame"):
        isr_dask.keys(frame.compute(), "text", n_vars=1)
    with pytest.raises(isr.InputError, match="are for formulas"):
        isr_dask.keys(frame, "text", n_vars=1, tie_constants=True)
    with pytest.raises(TypeError, match="nvars"):
        isr_dask.keys(frame, "text", nvars=1)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    isr.canonicalize(isr.parse("x")).strings.tolist()  # compiled once here, not on each worker
    isr.score(isr.parse("x"), [1.0], [1.0])
    settings = {
        "temporary-directory": str(tmp_path_factory.mktemp("dask")),
        "distributed.worker.profile.enabled": False,
        "distributed.worker.multiprocessing-method": "forkserver",
    }
    with dask.config.set(settings):
        # The libraries are imported once, and not again for each worker that starts.
        libraries = ["distributed", "dask.dataframe", "pyarrow.parquet", "numba.np.arraymath"]
        distributed.utils.get_mp_context().set_forkserver_preload(libraries)
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def write_folder(rows):
    frame_of(rows).rename(columns={"text": "candidate"}).to_parquet("runs", write_index=False)


def kill_a_worker(client, prefix):
    """Has the first worker that finishes a task of this kind die. Returns the file it leaves."""
    mark = Path(f"killed at {prefix}").absolute()

    class Killer(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "memory" and prefix in str(key) and mark.parent.exists():
                try:
                    mark.touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    client.wait_for_workers(2)
    client.register_plugin(Killer(), name="killer")
    return mark


@pytest.mark.parametrize(
    "command",
    [
        "canonicalize runs --on-error keep",
        "unique runs --counts --on-error keep",
        "unique runs --best id --greatest --on-error skip",
        "score runs data.csv --top 9 --on-error skip",
        "convert runs --define 'sin(a) = a^2' --parameters z --parameter-values id --on-error skip",
    ],
)
def test_a_cluster_writes_what_one_process_writes(client, command):
    write_folder([*FORMULAS[:25], "oops(", *FORMULAS[25:]])
    write("data.csv", ["a,y0,y1,z,target", "1,2,3,4,5", "2,1,0,3,9"])
    run(f"{command} -o one.parquet")
    ended = run(f"{command} -o many.parquet --scheduler {client.scheduler.address}")
    assert pq.read_table("many.parquet").equals(pq.read_table("one.parquet"), check_metadata=True)
    assert "61 rows" in ended.err
    assert "1 bad row" in ended.err


def test_a_cluster_words_its_hints_for_the_command(client):
    write_folder(["2*a", "protectedLog(a)"])
    write("data.csv", ["a,y", "1,2"])
    ended = run(f"score runs data.csv --on-error keep --scheduler {client.scheduler.address}")
    assert ended.lines[1].endswith("it belongs to --dialect deap")


def test_a_cluster_names_the_first_bad_row(client):
    write_folder([*STRINGS[:150], "V?", *STRINGS[150:], "?"])
    command = "unique runs --vars 2"
    assert refusal(f"{command} --scheduler {client.scheduler.address}") == refusal(command)


def test_a_worker_of_another_release_is_refused(client, monkeypatch):
    write_folder(STRINGS)
    monkeypatch.setattr("importlib.metadata.distributions", lambda **_: [Mock(version="0.1")])
    message = refusal(f"unique runs --vars 2 --scheduler {client.scheduler.address}")
    assert "Install release 0.1 there" in message


def test_a_command_outlives_a_killed_worker(client):
    write_folder(STRINGS)
    mark = kill_a_worker(client, "_run_piece")
    command = "unique runs --vars 2 --counts --format csv"
    assert run(f"{command} --scheduler {client.scheduler.address}").out == run(command).out
    assert mark.exists()


def test_a_shuffle_outlives_a_killed_worker(client):
    mark = kill_a_worker(client, "shuffle")
    found = client.compute(isr_dask.unique(frame_of(STRINGS), "text", n_vars=2)).result()
    assert_same_classes(found, isr.decode(STRINGS, 2))
    assert mark.exists()


@pytest.mark.usefixtures("client")  # for its quick way of starting workers
def test_a_local_cluster_is_started_and_leaves_nothing():
    write_folder(STRINGS)
    command = "canonicalize runs --vars 2"
    assert run(f"{command} --scheduler local --workers 1").out == run(command).out
    assert os.listdir() == ["runs"]
