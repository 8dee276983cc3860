"""The isalsr-fast command: start-up, memory and throughput."""

import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import isalsr_fast as isr
from asv_benchmarks.first_calls import TRIVIAL_PROGRAM
from asv_benchmarks.peers.measure import Figure, best_times, speedup
from isalsr_fast._cli.main import main
from tests.datasets import ROOT, data_file, read_table

N_VARS = 3
_LINES_PER_DRAW = 100_000
# A child inherits its parent's peak memory, so the one that is measured has a small parent.
_REPORT_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def write_lines(path, count):
    """Random strings of the paper's kind. A shorter file is the start of a longer one."""
    with open(path, "w") as file:
        for first in range(0, count, _LINES_PER_DRAW):
            drawn = isr.random_strings(min(_LINES_PER_DRAW, count - first), seed=first)
            file.write("\n".join(drawn) + "\n")
    return path


def arguments(command, path):
    return [command, str(path), "--vars", str(N_VARS), "--quiet", "--output", f"{path}.out"]


def _python(words, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.check_output([sys.executable, *words], env=environment)


def _command(command, path):
    return ["-m", "isalsr_fast", *arguments(command, path)]


def cost_of(command, path):
    start = time.perf_counter()
    peak = _python(["-c", _REPORT_PEAK, sys.executable, *_command(command, path)])
    return Cost(time.perf_counter() - start, int(peak) * _PEAK_UNIT / 1e6)


def _at_most(name, value, unit, detail, floor=None):
    return Figure(name, value, unit, detail, floor, lower_is_better=True)


def _start_up(folder, quick):
    words = _command("canonicalize", write_lines(folder / "one.txt", 1))
    # Both sides have their bytecode, as pip would leave it.
    python = partial(_python, PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=str(folder))
    warm, alone = best_times(
        lambda: python(words), lambda: python(TRIVIAL_PROGRAM), rounds=1 if quick else 5
    )
    name = "Start-up with a warm cache, time over Numba compiling one constant"
    yield _at_most(name, warm / alone, "x", f"{warm:.3g} against {alone:.3g} s", 2)


def _throughput(what, path):
    strings = path.read_text().splitlines()

    def file_to_file():
        if main(arguments("canonicalize", path)):
            raise RuntimeError("the command failed")

    return speedup(
        f"canonicalize on {what}, file to file without start-up, against the call on a list",
        file_to_file,
        lambda: isr.canonicalize(strings, n_vars=N_VARS),
        len(strings),
        floor=0.7,
        rounds=2,
    )


def _write_repeats(folder, count):
    rows = read_table(data_file("canonical/engine_strings.tsv.gz"))
    strings = [row["string"] for row in rows if row["n_vars"] == str(N_VARS)]
    path = folder / "repeats.txt"
    path.write_text("\n".join(random.Random(0).choices(strings, k=count)))
    return path


def _memory(short, long, count):
    small, large = cost_of("canonicalize", short), cost_of("canonicalize", long)
    name = f"Peak memory of canonicalize on {10 * count:,} lines"
    yield _at_most(name, large.megabytes, "MB", f"the run took {large.seconds:.3g} s", 600)
    detail = f"{large.megabytes:.0f} against {small.megabytes:.0f} MB"
    ratio = large.megabytes / small.megabytes
    yield _at_most(f"The same, over {count:,} lines", ratio, "x", detail, 1.3)
    unique = cost_of("unique", long)
    with open(f"{long}.out", "rb") as file:
        n_keys = sum(1 for _ in file)
    extra = (unique.megabytes - large.megabytes) * 1e6 / n_keys
    detail = f"{unique.megabytes:.0f} against {large.megabytes:.0f} MB, {n_keys:,} keys"
    yield _at_most("Peak memory that unique adds", extra, "bytes a key", detail)


def figures(quick):
    count = 2_000 if quick else 1_000_000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _start_up(folder, quick)
        short = write_lines(folder / "short.txt", count)
        yield _throughput("random strings", short)
        yield _throughput("real candidates that repeat", _write_repeats(folder, count // 10))
        yield from _memory(short, write_lines(folder / "long.txt", 10 * count), count)
