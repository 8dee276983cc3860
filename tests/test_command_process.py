"""What only a real process shows: imports, signals, pipes, terminals and limits."""

import contextlib
import os
import pty
import signal
import sys
import termios
import time
from pathlib import Path

import pytest

from tests.commands import in_folder, run, start, write  # noqa: F401

pytestmark = [
    pytest.mark.usefixtures("in_folder"),
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and signals"),
]

LINES = b"VsVcWWWWWWWWWWWWWWWWWWWWWWWWWWW\n" * 200_000
LIST_MODULES = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"


@pytest.fixture(autouse=True)
def compiled():
    """Fills the cache, so that no process below has to compile."""
    run("canonicalize - --vars 1", b"Vs")


def test_help_loads_neither_numba_nor_numpy():
    with start("canonicalize --help", LIST_MODULES) as process:
        out, err = process.communicate()
    assert b"--vars" in out
    assert b"argparse" in err.split()
    assert not {b"numba", b"numpy"} & set(err.split())


def test_canonicalizing_lines_loads_only_what_it_needs_and_compiles_nothing():
    with start("canonicalize - --vars 1", LIST_MODULES) as process:
        out, err = process.communicate(b"VsVc\n")
    assert out == b"VcVs\n"
    assert b"compiling" not in err
    unneeded = (
        "pyarrow",
        "pandas",
        "tqdm",
        "dask",
        "isalsr_fast._formulas",
        "isalsr_fast._values.jobs",
        "isalsr_fast._kernels.values.operations",  # which every kernel for values imports
    )
    assert [name for name in err.decode().split() if name.startswith(unneeded)] == []


def test_a_closed_pipe_is_no_error():
    with start(f"canonicalize {write('in.txt', LINES)} --vars 1") as process:
        assert process.stdout.read(5) == b"VcVs\n"
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_old_output_and_nothing_else(number):
    write("out.txt", "old")
    hear = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with start("canonicalize - --vars 1 -o out.txt", hear) as process:
        process.stdin.write(LINES)  # and it stays open, so the run cannot end
        while not any(path.stat().st_size for path in Path().glob(".out.txt.*")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        assert process.wait() == 128 + number
        assert process.stderr.read() == b"isalsr-fast: interrupted\n"
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"out.txt": "old"}


@pytest.mark.parametrize("again", [False, True])
def test_ctrl_c_waits_for_a_slow_search_to_print_unless_it_comes_again(again):
    interrupt = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
from isalsr_fast._search import regression
finish = regression._finish
def finish_late(*arguments):
    os.kill(os.getpid(), signal.SIGINT)
    sys.stdin.read()
    return finish(*arguments)
regression._finish = finish_late
"""
    data = write("data.csv", "x,y\n" + "".join(f"{x},{3 * x}\n" for x in range(20)))
    with start(f"search {data} --target y --quiet", interrupt) as process:
        assert b"finishing the formulas" in process.stderr.readline()
        if again:
            process.send_signal(signal.SIGINT)
        else:
            process.stdin.close()
        assert process.wait() == 130
        assert (b"true\t3*x" in process.stdout.read()) != again


def test_a_write_that_fails_half_way_leaves_the_old_output():
    write("out.txt", "old")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))"
    with start(f"canonicalize {write('in.txt', LINES)} --vars 1 -o out.txt", limit) as process:
        assert process.communicate()[1] == b"isalsr-fast: error: out.txt: File too large\n"
    assert process.returncode == 1
    assert (sorted(os.listdir()), Path("out.txt").read_text()) == (["in.txt", "out.txt"], "old")


def test_a_full_disk_under_standard_output_is_one_message():
    with open("/dev/full", "wb") as full, start("canonicalize - --vars 1", stdout=full) as process:
        err = process.communicate(b"Vs\n")[1]
    assert err == b"isalsr-fast: error: standard output: No space left on device\n"
    assert process.returncode == 1


# Once the kernels are loaded, the process may grow by less than the line.
CAP_MEMORY = """
import resource, isalsr_fast
isalsr_fast.canonicalize("Vs", n_vars=1).strings.tolist()
used = int(open("/proc/self/status").read().split("VmData:")[1].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + 80_000_000,) * 2)
"""


def test_a_line_of_100_mb_is_refused_under_a_memory_cap_before_its_end():
    with start("canonicalize - --vars 1", CAP_MEMORY) as process:
        with pytest.raises(BrokenPipeError):
            process.stdin.write(b"Vs\n")
            for _ in range(100):
                process.stdin.write(b"N" * 1_000_000)
        assert process.wait() == 1
        assert b"line 2: the line is longer than the limit" in process.stderr.read()


def test_a_line_of_100_mb_can_be_skipped_under_a_memory_cap():
    write("in.txt", b"Vs\n" + b"N" * 100_000_000 + b"\nVc\n")
    with start("canonicalize in.txt --vars 1 --on-error skip", CAP_MEMORY) as process:
        out, err = process.communicate()
    os.remove("in.txt")
    assert out == b"Vs\nVc\n", err
    assert b"1 bad row skipped" in err


def test_under_ulimit_v_it_uses_as_many_workers_as_fit():
    write("f.txt", [f"sin({at}*x) + y*{at}.5" for at in range(20_000)])
    write("d.csv", "x,y,z\n1,2,3\n2,3,5\n")
    command = "score f.txt d.csv --target z --fit --workers 16"
    wanted = run(command).out
    with start(command, cap_address_space(1000)) as process:
        out, err = process.communicate()
    assert (process.returncode, out.decode()) == (0, wanted), err


def cap_address_space(megabytes):
    return f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({megabytes} << 20,) * 2)"


@pytest.mark.parametrize(
    ("setup", "settings", "message"),
    [
        (cap_address_space(300), {}, "ulimit -v allows 300 MB, which is too little even for one"),
        (cap_address_space(560), {}, "ulimit -v allows 560 MB, which is too little even for one"),
        ("", {"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT is set"),
        ("import sys; sys.stdout = None", {}, "standard output is closed"),
        ("import sys; sys.stdin = None", {}, "standard input is closed"),
    ],
)
def test_what_cannot_run_is_one_line(setup, settings, message):
    with start("canonicalize - --vars 1", setup, settings) as process:
        (line,) = process.communicate(b"Vs\n")[1].decode().splitlines()
    assert process.returncode == 1 and message in line and "TRACEBACK" not in line


def test_closed_streams_that_it_does_not_need_are_no_error():
    close = "import os, sys; os.closerange(0, 3); sys.stdin = sys.stdout = sys.stderr = None"
    with start(f"canonicalize {write('in.txt', 'VsVc')} --vars 1 -o out.txt", close) as process:
        assert process.wait() == 0
    assert Path("out.txt").read_text() == "VcVs\n"


@pytest.mark.parametrize("module", ["argparse", "numba"])
def test_ctrl_c_during_an_import_is_one_line(module):
    interrupt = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda *event: event[0] == "import" and event[1][0] == {module!r}
                 and os.kill(os.getpid(), signal.SIGINT))
"""
    with start("canonicalize - --vars 1", interrupt) as process:
        assert (process.wait(), process.stderr.read()) == (130, b"isalsr-fast: interrupted\n")


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    shown = b""
    with start(f"unique {write('in.txt', LINES)} --vars 1", stderr=theirs) as process:
        os.close(theirs)
        with contextlib.suppress(OSError), open(ours, "rb", 0) as terminal:
            while piece := terminal.read(4096):
                shown += piece
        assert process.stdout.read() == LINES[:32]
    assert b"unique: 100%|" in shown
    assert b"200,000 rows, 1 distinct" in shown
