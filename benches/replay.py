#!/usr/bin/env python3
"""Compares the CPU time of our checker and another one, on the same recorded directives.

Both must use the same key: name the other checker's in VOUCHSAT_KEY_FILE.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import instances
from harness.process import measure
from harness.solvers import BINARIES

RECORDER = """#!/bin/sh
tee "$(dirname "$0")/directives" < "${1#*=}" | "%s" -fifo-directives=/dev/stdin "$2" "$3"
"""


def record(plain: Path, engine: str, seconds: float) -> Path:
    """One lane's stream, up to its verdict or for `seconds`."""
    recorder = plain.with_name("recorder")
    recorder.write_text(RECORDER % (BINARIES / "vouchsat-check"))
    recorder.chmod(0o700)
    options = [
        "-t",
        "1",
        "--engine",
        engine,
        "--time-limit",
        str(seconds),
        "--checker",
        str(recorder),
    ]
    run = subprocess.run([BINARIES / "vouchsat", *options, plain], capture_output=True, text=True)
    if run.returncode not in (0, 10, 20):
        sys.exit(run.stderr)
    return plain.with_name("directives")


def replay(checker: Path, directives: Path) -> tuple[float, bytes]:
    answers = directives.with_name("answers")
    flags = [f"-fifo-directives={directives}", f"-fifo-feedback={answers}", "-check-model"]
    return measure(
        [str(checker), *flags], limit=600, sample_interval=600
    ).cpu_seconds, answers.read_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of instances")
    parser.add_argument("other", type=Path, help="the other checker")
    parser.add_argument("--engine", default="native")
    parser.add_argument("--seconds", type=float, default=3, help="of search to record (default 3)")
    parser.add_argument("--only", default="", help="a pattern that instance names must contain")
    options = parser.parse_args()
    times = []
    for instance in instances.find(options.folder, options.only):
        with tempfile.TemporaryDirectory() as folder:
            directives = record(instance.unpack(Path(folder)), options.engine, options.seconds)
            ours, our_answers = replay(BINARIES / "vouchsat-check", directives)
            other, other_answers = replay(options.other, directives)
        if our_answers == other_answers:
            times.append((ours, other))
        remark = "" if our_answers == other_answers else "the answers differ: left out"
        print(f"{instance.name[:44]:44} {ours:7.3f} {other:7.3f} {remark}", flush=True)
    if not times:
        sys.exit("the checkers agree on no stream; do they have the same key?")
    median = statistics.median(ours / other for ours, other in times)
    total = sum(ours for ours, _ in times) / sum(other for _, other in times)
    print(f"ours / the other, {len(times)} streams: median {median:.2f}, in total {total:.2f}")


if __name__ == "__main__":
    main()
