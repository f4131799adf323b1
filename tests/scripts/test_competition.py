"""The competition's acceptance cases, run as its harness does, by a user other than root."""

import getpass
import importlib.util
import os
import resource
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest
from common.solver_io import SolverInput, SolverResultCode

USER = "nobody" if os.geteuid() == 0 else getpass.getuser()
AS_USER = {"user": USER} if os.geteuid() == 0 else {}
SHARED_MEMORY = {"OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo"}


@pytest.fixture(scope="module")
def entry(root):
    with tempfile.TemporaryDirectory() as prefix, pytest.MonkeyPatch.context() as patch:
        os.chmod(prefix, 0o755)
        subprocess.run([root / "deploy/install", prefix, USER], check=True)
        patch.setenv("VOUCHSAT_PREFIX", prefix)
        spec = importlib.util.spec_from_file_location("solver_cmd", root / "deploy/solver_cmd.py")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        yield module


@pytest.fixture(params=[[], ["localhost"]], ids=["parallel", "cloud"])
def solve(request, entry):
    def run(text, timeout=60, memory=resource.RLIM_INFINITY):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            folder.chmod(0o777)
            (folder / "f.cnf").write_text(text)
            task = SolverInput(
                folder / "f.cnf", folder, ["-v"], timeout, "127.0.0.1", request.param
            )
            with (folder / "stdout").open("w") as stdout:
                process = subprocess.Popen(
                    entry.get_run_command(task),
                    stdout=stdout,
                    cwd=folder,
                    env={"PATH": "/usr/bin:/bin", "HOME": name, "TMPDIR": name, **SHARED_MEMORY},
                    start_new_session=True,
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (memory, memory)),
                    **AS_USER,
                )
            try:
                process.wait(timeout)
                timed_out = False
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGTERM)
                process.wait(10)
                timed_out = True
            subprocess.run(entry.get_cleanup_command(), check=True, **AS_USER)
            result, output = (
                entry.get_solver_result(folder / "stdout"),
                (folder / "stdout").read_text(),
            )
            if result in (SolverResultCode.SAT, SolverResultCode.UNSAT):
                assert f"on {1 + len(request.param)} rank" in output and "c certificate" in output
            return result, timed_out

    return run


def test_satisfiable(solve, root):
    assert solve((root / "examples/queens.cnf").read_text()) == (SolverResultCode.SAT, False)


def test_unsatisfiable(solve, root):
    assert solve((root / "examples/pigeons.cnf").read_text()) == (SolverResultCode.UNSAT, False)


def test_timeout(solve, endless):
    result, timed_out = solve(endless, timeout=2)
    assert timed_out and result in (SolverResultCode.UNKNOWN, SolverResultCode.INDETERMINATE)


def test_200_million_variables_under_a_memory_cap(solve):
    text = "p cnf 200000000 2\n1 200000000 0\n-1 0\n"
    assert solve(text, memory=1 << 30) == (SolverResultCode.UNKNOWN, False)


def test_bad_header(solve):
    assert solve("p cnf many 1\n1 0\n") == (SolverResultCode.INDETERMINATE, False)
