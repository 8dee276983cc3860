"""Which runs there are, and how they are shared out among the cores."""

import json
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import NamedTuple

import numpy as np

import isalsr_fast as isr
from scripts.searches import engines
from scripts.searches.engines import DEDUPLICATIONS, EGGP, OPERON, OURS, Task

SUITES = isr.problems.AI_FEYNMAN, isr.problems.NGUYEN, isr.problems.KEIJZER
# The search was tuned on the first of every three problems of each suite. These are the others.
REPORTED = {
    name: problem for suite in SUITES for at, (name, problem) in enumerate(suite.items()) if at % 3
}
N_SAMPLES, N_HELD_OUT, NOISE = 200, 1000, 0.01
MAX_SIZE, SECONDS = 30, 5
NIKURADSE_SIZE, NIKURADSE_SECONDS, NIKURADSE_SEEDS = 20, 10, 10
EGGP_EVERY = 4  # it cannot stop early, and takes seconds to start


class Run(NamedTuple):
    data: str  # clean, noise or nikuradse
    case: str | int  # a problem's name, or a seed
    engine: str
    limit: float  # seconds


def list_runs(part, args):
    if part == "nikuradse":
        cases, seconds = range(NIKURADSE_SEEDS)[:: args.every], NIKURADSE_SECONDS
    else:
        cases, seconds = list(REPORTED)[:: args.every], SECONDS
    if part == "ablation":
        data, pairs = "clean", [(case, engine) for case in cases for engine in DEDUPLICATIONS]
    else:
        data, pairs = part, [(case, engine) for case in cases for engine in (OURS, OPERON)]
        some = cases if part == "nikuradse" else cases[::EGGP_EVERY]
        pairs += [(case, EGGP) for case in some if args.eggp]
    return [Run(data, *pair, args.seconds or seconds) for pair in pairs]


def make_task(run, folder):
    if run.data == "nikuradse":
        train, test = (
            np.loadtxt(folder / f"nikuradse_1_{name}.csv", delimiter=",", skiprows=1)
            for name in ("train", "test")
        )
        data = train[:, :-1], train[:, -1], test[:, :-1], test[:, -1]
        return Task(*data, NIKURADSE_SIZE, run.limit, run.case, closest=True, noisy=True)
    X, y, X_test, y_test = REPORTED[run.case].data(N_SAMPLES, N_HELD_OUT)
    noisy = run.data == "noise"
    y = y + noisy * NOISE * y.std() * np.random.default_rng(0).normal(size=len(y))
    return Task(X, y, X_test, y_test, MAX_SIZE, run.limit, 0, closest=False, noisy=noisy)


def start_worker(cores):
    """Keep the process, and any that it starts, on a core of its own; and compile."""
    core = cores.get()
    if hasattr(os, "sched_setaffinity"):
        allowed = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {allowed[core % len(allowed)]})
    engines.run_ours(make_task(Run("noise", next(iter(REPORTED)), OURS, 0.2), None), OURS)


def perform(run, args):
    task, started = make_task(run, args.nikuradse), time.perf_counter()
    if run.engine == OPERON:
        result = engines.run_operon(task)
    elif run.engine == EGGP:
        result = engines.run_eggp(task, args.eggp)
    else:
        result = engines.run_ours(task, run.engine)
    return run._asdict() | result | {"seconds": time.perf_counter() - started}


def gather(runs, args):
    """The result of each run: from the file, or else measured now and added to it."""
    lines = args.results.read_text().splitlines() if args.results.exists() else []
    results = {Run(*map(one.get, Run._fields)): one for one in map(json.loads, lines)}
    missing = [run for run in dict.fromkeys(runs) if run not in results]
    context = multiprocessing.get_context("spawn")
    cores = context.SimpleQueue()
    for core in range(args.jobs):
        cores.put(core)
    pool = ProcessPoolExecutor(args.jobs, context, start_worker, (cores,))
    try:
        futures = {pool.submit(perform, run, args): run for run in missing}
        for count, future in enumerate(as_completed(futures), 1):
            results[futures[future]] = future.result()
            with args.results.open("a") as file:
                print(json.dumps(future.result()), file=file)
            print(f"{count} of {len(missing)}:", *futures[future][:3], file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return results
