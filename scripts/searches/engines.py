"""One run of each engine, with the same operators, size limit and time."""

import math
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isalsr_fast as isr
from isalsr_fast._search.regression import OPERATORS, find_formulas

OURS, OPERON, EGGP = "isalsr-fast", "Operon", "eggp"
DEDUPLICATIONS = {"no deduplication": "none", "keys": "keys", OURS: "simplified"}
_OPERON_STEPS = 5  # of Levenberg-Marquardt for each candidate
_OPERON_EXACT = 1e-5  # of the deviation of y; it computes in float32
_EGGP_GRACE = 30  # seconds past its limit, after which a run counts as failed


class Task(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    X_test: np.ndarray
    y_test: np.ndarray
    max_size: int
    seconds: float
    seed: int
    closest: bool  # judge the closest fit, and not the model that the engine would choose
    noisy: bool


def _judge(task, values, size, formula):
    with np.errstate(all="ignore"):
        mse = float(np.mean((np.ravel(values) - task.y_test) ** 2))
    mse = mse if math.isfinite(mse) else math.inf
    error = math.sqrt(mse) / task.y_test.std()
    return {"mse": mse, "error": error, "size": int(size), "formula": str(formula)}


def run_ours(task, engine):
    """What SymbolicRegressor.fit calls; only here can the deduplication be switched."""
    found = find_formulas(
        task.X,
        task.y,
        max_size=task.max_size,
        max_time=task.seconds,
        seed=task.seed,
        deduplication=DEDUPLICATIONS[engine],
        workers=1,
    )
    row = -1 if task.closest else found.chosen
    dag = found.dags[row]
    result = _judge(task, isr.evaluate(dag, task.X_test), found.sizes[row], isr.to_infix(dag)[0])
    return result | {"fitted": found.n_fitted, "distinct": found.n_distinct}


def _fit_operon(task, seconds):
    from pyoperon.sklearn import SymbolicRegressor

    return SymbolicRegressor(
        allowed_symbols=",".join([*OPERATORS, "constant", "variable"]),
        objectives=["r2", "length"] if task.closest else ["r2"],
        optimizer_iterations=_OPERON_STEPS,
        max_length=task.max_size,
        max_time=seconds,
        generations=10**9,
        max_evaluations=10**15,
        n_threads=1,
        random_state=task.seed,
    ).fit(np.asfortranarray(task.X), task.y)


def _judge_operon(task, model, tree):
    """Its own limit counts c*x as one symbol, and leaves out the scaling. This counts as ours."""
    formula = model.get_model_string(tree, 9)
    dag = isr.parse(formula, dialect="operon")
    size = min(isr.formula_sizes(one)[0] for one in (dag, isr.simplify(dag)))
    return _judge(task, model.evaluate_model(tree, np.asfortranarray(task.X_test)), size, formula)


def run_operon(task):
    seconds = math.ceil(task.seconds)
    # It cannot stop on an exact fit. A short run shows whether the full one, which starts anew
    # from the same seed, is needed.
    model = _fit_operon(task, seconds if task.noisy else 1)
    error = np.std(model.predict(np.asfortranarray(task.X)) - task.y) / task.y.std()
    if not (task.noisy or error < _OPERON_EXACT or seconds == 1):
        model = _fit_operon(task, seconds)
    if not task.closest:
        return _judge_operon(task, model, model.model_)
    front = sorted(model.pareto_front_, key=lambda entry: entry["mean_squared_error"])
    results = [_judge_operon(task, model, entry["tree"]) for entry in front]
    alike = [result["mse"] for result in results if result["size"] <= task.max_size]
    return results[0] | {"mse_counted_alike": alike[0] if alike else math.inf}


def run_eggp(task, python):
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "given.npz"), Path(folder, "found.npz")
        np.savez(given, **task._replace(seconds=math.ceil(task.seconds))._asdict())
        command = [python, Path(__file__).with_name("with_eggp.py"), given, found]
        try:
            subprocess.run(command, check=True, timeout=task.seconds + _EGGP_GRACE)
        except subprocess.SubprocessError as error:
            return _judge(task, math.nan, 0, "") | {"failure": type(error).__name__}
        with np.load(found) as result:
            return _judge(task, result["values"], result["size"], result["formula"])
