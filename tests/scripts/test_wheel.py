"""The wheel, in a fresh virtual environment outside the checkout."""

import os
import subprocess
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from textwrap import dedent

import pytest

PRELUDE = """
import os, signal, threading, time
from itertools import combinations
from vouchsat import CheckFailed, Error, Solver

def raises(kind, words, call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except kind as error:
        return words in str(error)

def endless():
    '''21 pigeons in 20 holes, while variable 1 is true.'''
    rows = [range(2 + 20 * pigeon, 22 + 20 * pigeon) for pigeon in range(21)]
    apart = [[-a, -b] for hole in zip(*rows) for a, b in combinations(hole, 2)]
    return Solver(bootstrap_with=[[-1, *row] for row in rows] + apart, threads=2)

def once_busy(solver, action):
    '''This thread gets to run only if the query has released the interpreter lock.'''
    def wait():
        while not raises(Error, "busy", solver.add_clause, [1, -1]):
            time.sleep(0.01)
        time.sleep(0.2)
        action()
    threading.Thread(target=wait).start()
"""


@pytest.fixture(scope="module")
def wheel(root: Path) -> Path:
    return Path(subprocess.check_output([root / "scripts/wheel", "--mpi"], text=True).strip())


@pytest.fixture(scope="module")
def programs(wheel: Path, tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("venv")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    subprocess.run([*pip, "install", "--quiet", "--no-index", wheel], check=True)
    return folder / "bin"


@pytest.fixture
def run(programs: Path, tmp_path: Path) -> Callable[..., str]:
    """Runs a program of the environment, in a process group of its own."""

    def run(name: str, *arguments: str | Path, status: int = 0) -> str:
        environment = {"HOME": str(tmp_path), "PATH": os.defpath}
        place = {"cwd": tmp_path, "env": environment, "start_new_session": True, "timeout": 120}
        done = subprocess.run(
            [programs / name, *arguments], capture_output=True, text=True, **place
        )
        assert done.returncode == status and (status or not done.stderr), done.stderr
        return done.stdout

    return run


@pytest.fixture
def python(run: Callable[..., str]) -> Callable[[str], str]:
    return lambda code: run("python", "-c", PRELUDE + dedent(code))


def test_it_has_types_and_notices_and_suits_any_python_from_3_10(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    assert "-cp310-abi3-manylinux" in wheel.name
    assert {"vouchsat/py.typed", "vouchsat/_native.pyi"} <= set(names)
    assert not [name for name in names if ".libs" in name]
    (notices,) = (name for name in names if name.endswith("/NOTICES"))
    text = zipfile.ZipFile(wheel).read(notices).decode()
    assert "\npyo3 " in text and "\nsiphasher " in text


def test_it_solves_and_confirms(run, python, tmp_path):
    answers = python("""
        with Solver(bootstrap_with=[(-1, 2)]) as solver:
            assert solver.get_status() is solver.get_model() is solver.get_certificate() is None
            assert solver.solve([1]) is True and solver.get_core() is None
            print(f"c certificate {solver.get_certificate()}\\ns SATISFIABLE")
            print("v", *solver.get_model(), 0)
            solver.add_clause(iter([-2, -3]))
            assert solver.solve(assumptions={1, 3, 4}) is False and solver.get_model() is None
            assert sorted(solver.get_core()) == [1, 3]
            print(f"c certificate {solver.get_certificate()}\\ns UNSATISFIABLE")
            print("f", *solver.get_core(), 0)
            assert (solver.nof_vars(), solver.nof_clauses()) == (4, 2)
            models = sorted(solver.enum_models([4, -1]))
            assert models == [[-1, -2, -3, 4], [-1, -2, 3, 4], [-1, 2, -3, 4]]
        assert raises(ChildProcessError, "", os.waitpid, -1, os.WNOHANG)
    """)
    (tmp_path / "answers").write_text(answers)
    (tmp_path / "f.icnf").write_text("p inccnf\n-1 2 0\na 1 0\n-2 -3 0\na 1 3 4 0\n")
    assert "VERIFIED" in run("vouchsat-confirm", "--answers", "answers", "f.icnf")
    (tmp_path / "f.icnf").write_text("p inccnf\n-1 2 0\na 1 0\n-2 3 0\na 1 3 4 0\n")
    run("vouchsat-confirm", "--answers", "answers", "f.icnf", status=1)


def test_bad_input_is_refused_and_changes_nothing(python):
    python("""
        assert raises(ValueError, "from 1 to 4096", Solver, threads=0)
        solver = Solver()
        for call in (solver.add_clause, solver.solve):
            assert raises(ValueError, "0 is no literal", call, [1, 0])
            assert raises(ValueError, f"{-2**40} is no literal", call, [1, -2**40])
            assert raises(TypeError, "integer", call, [1, 2.0])
        assert solver.solve([-1]) and solver.get_model() == [-1] and solver.nof_clauses() == 0
        solver.delete()
        assert raises(Error, "deleted", solver.solve)
    """)


def test_ctrl_c_and_interrupt_stop_a_query_and_the_solver_goes_on(python):
    python("""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        solver = endless()
        # As a terminal does, to every process of the group.
        once_busy(solver, lambda: os.killpg(0, signal.SIGINT))
        assert raises(KeyboardInterrupt, "", solver.solve, [1])
        assert solver.get_status() is None and solver.solve([-1])
        once_busy(solver, solver.interrupt)
        assert solver.solve_limited([1], expect_interrupt=True) is None
        assert solver.solve_limited([-1]) is None and solver.solve([-1])
        solver.clear_interrupt()
        assert solver.solve_limited([1, 2, 22]) is False
    """)


def test_a_forked_interpreter_leaves_a_running_solver_alone(python):
    python("""
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        running, unstarted = Solver(bootstrap_with=[[1]]), Solver(bootstrap_with=[[2]])
        assert running.solve()
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0 and not running.solve([-1])
        else:
            assert raises(Error, "before a fork", running.solve) and not unstarted.solve([-2])
    """)


def test_the_example_finds_the_wishes_that_conflict(run, root):
    printed = run("python", root / "examples/meetings.py").splitlines()
    assert len(printed) == 8 and "review" not in str(printed) and "certificate" in printed[-1]
