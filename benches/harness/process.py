"""Runs one command, and measures it together with all the processes that it starts."""

import contextlib
import ctypes
import os
import select
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PR_SET_CHILD_SUBREAPER = 36
GRACE_SECONDS = 2.0


@dataclass
class Measurement:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    timed_out: bool
    status: int
    stdout: str
    stderr: str


def summed_pss(pid: int) -> int:
    """The proportional set size of a process and its descendants, so shared pages count once."""
    total = 0
    with contextlib.suppress(OSError):
        for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines():
            if line.startswith("Pss:"):
                total += int(line.split()[1]) << 10
        for task in Path(f"/proc/{pid}/task").iterdir():
            with contextlib.suppress(OSError):
                total += sum(summed_pss(int(p)) for p in (task / "children").read_text().split())
    return total


def measure(command: list[str], limit: float, sample_interval: float = 0.5) -> Measurement:
    """Sampling memory takes CPU time from the command: keep the interval long to measure speed."""
    # Orphans come to this process, so that their CPU time is counted too.
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        start = time.perf_counter()
        child = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
        )
        handle = os.pidfd_open(child.pid)
        peak, ended = 0, False
        try:
            while not ended and (left := start + limit - time.perf_counter()) > 0:
                ended = bool(select.select([handle], [], [], min(sample_interval, left))[0])
                peak = max(peak, 0 if ended else summed_pss(child.pid))
            seconds = time.perf_counter() - start
            if not ended:
                os.kill(child.pid, signal.SIGTERM)
                select.select([handle], [], [], GRACE_SECONDS)
        finally:
            os.close(handle)
            os.killpg(child.pid, signal.SIGKILL)
        cpu = 0.0
        with contextlib.suppress(ChildProcessError):
            while True:
                pid, status, usage = os.wait4(-child.pid, 0)
                cpu += usage.ru_utime + usage.ru_stime
                if pid == child.pid:
                    child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        stdout, stderr = (stream.read().decode(errors="replace") for stream in (out, err))
        return Measurement(seconds, cpu, peak, not ended, child.returncode, stdout, stderr)
