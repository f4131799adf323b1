#!/usr/bin/env python3
"""Measures start-up on large random 3-SAT formulas, which it generates (needs numpy)."""

import argparse
import re
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from harness.process import measure
from harness.solvers import BINARIES
from harness.supervisor import summed_pss

CLAUSES_PER_VARIABLE = 4.2
UNSIMPLIFIED = ["--set", "preprocess_ticks=0", "--set", "preprocess_reward=0"]


def generate(path: Path, literals: int) -> None:
    clauses, random = literals // 3, np.random.default_rng(1)
    variables = int(clauses / CLAUSES_PER_VARIABLE)
    powers = 10 ** np.arange(8, -1, -1, dtype=np.int32)
    with path.open("wb") as out:
        out.write(f"p cnf {variables} {clauses}\n".encode())
        for start in range(0, clauses, 1 << 18):
            count = min(1 << 18, clauses - start)
            numbers = random.integers(1, variables + 1, (count, 3, 1), dtype=np.int32)
            # Each word has room for a sign, nine digits and a blank; zero bytes are left out.
            text = np.zeros((count, 4, 11), np.uint8)
            text[:, :3, 0] = random.integers(0, 2, (count, 3)) * ord("-")
            text[:, :3, 1:10] = np.where(numbers >= powers, numbers // powers % 10 + ord("0"), 0)
            text[:, :3, 10] = ord(" ")
            text[:, 3, 9:] = list(b"0\n")
            out.write(text[text != 0].tobytes())


def run_until(command: list[str], pattern: str) -> tuple[float, int]:
    """The time until a line of output matches, and the peak of the summed PSS up to then."""
    start, peak, seen = time.perf_counter(), 0, []
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    def watch() -> None:
        if any(re.search(pattern, line) for line in process.stdout or ()):
            seen.append(time.perf_counter() - start)

    watcher = threading.Thread(target=watch)
    watcher.start()
    while watcher.is_alive():
        peak = max(peak, summed_pss(process.pid))
        watcher.join(0.25)
    process.kill()
    process.wait()
    if not seen:
        raise SystemExit(f"{command[0]} ended without printing /{pattern}/")
    return seen[0], peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kissat", help="Kissat's own program, to compare parsing 1 GB with")
    parser.add_argument("--baseline", help="another vouchsat, to compare the first conflict with")
    options = parser.parse_args()
    ours = str(BINARIES / "vouchsat")
    with tempfile.TemporaryDirectory() as folder:
        formula, figures = Path(folder, "f.cnf"), []
        one_lane = ["-v", "-t", "1", str(formula)]
        for literals in (10**7, 10**8):
            generate(formula, literals)
            # Left to itself, it could afford more techniques on the smaller formula.
            seconds, peak = run_until([ours, *UNSIMPLIFIED, *one_lane], "search begins")
            print(
                f"{literals} literals: search after {seconds:.1f} s, with {peak >> 20} MiB",
                flush=True,
            )
            figures.append((seconds, peak))
        time_growth, memory_growth = (large / small for small, large in zip(*figures, strict=True))
        print(f"growth: time {time_growth:.1f}x, memory {memory_growth:.1f}x")
        for program in filter(None, (ours, options.baseline)):
            # Progress shows once a second.
            seconds, peak = run_until([program, *one_lane], r"s: [1-9]\d* conflicts")
            print(f"{program}: a conflict after {seconds:.0f} s, with {peak >> 20} MiB", flush=True)
        if options.kissat:
            generate(formula, 112 * 10**6)
            flags = [f"-formula-input={formula}", "-fifo-parsed-formula=/dev/null"]
            parsing = measure([str(BINARIES / "vouchsat-parse"), *flags], 600, 600).seconds
            theirs, _ = run_until([options.kissat, str(formula)], "finished parsing")
            size = formula.stat().st_size / 1e9
            times = f"{parsing:.1f} s / {theirs:.1f} s = {parsing / theirs:.2f}"
            print(f"parsing {size:.2f} GB: {times}")


if __name__ == "__main__":
    main()
