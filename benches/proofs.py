#!/usr/bin/env python3
"""Measures what a proof file costs, and compares vouchsat-lrat with another checker on it."""

import argparse
import shlex
import statistics
import sys
import tempfile
from pathlib import Path

from harness import instances
from harness.process import measure
from harness.solvers import BINARIES


def seconds(command: list[str | Path], line: str, limit: float) -> float | None:
    """The wall-clock time of a command that prints `line`, or None if it runs out of time."""
    result = measure([str(word) for word in command], limit, limit)
    if not result.timed_out and not any(
        found.startswith(line) for found in result.stdout.splitlines()
    ):
        sys.exit(f"{command[0]} did not print `{line}`: {result.stderr}")
    return None if result.timed_out else result.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="instances, with a manifest that says which are UNSAT"
    )
    parser.add_argument("other", type=shlex.split, help="a command that takes CNF and PROOF")
    parser.add_argument("--limit", type=float, default=40, help="seconds for unchecked solving")
    parser.add_argument("--only", default="", help="a pattern that instance names must contain")
    parser.add_argument("--keep", type=Path, help="a folder to leave the proofs in")
    options = parser.parse_args()
    costs, checks = [], []
    print(f"{'':44} unchecked  with proof  our checker  the other")
    for instance in instances.find(options.folder, options.only):
        if instance.known_verdict != "UNSAT":
            continue
        with tempfile.TemporaryDirectory() as folder:
            plain = instance.unpack(Path(folder))
            proof = (options.keep or Path(folder)) / f"{instance.name}.lrat"
            solver: list[str | Path] = [BINARIES / "vouchsat", "-t", "2", plain]
            unchecked = seconds([*solver, "--no-check"], "s UNSATISFIABLE", options.limit)
            if unchecked is None:
                continue
            # No limit to speak of from here on, or slow cases would drop out of the ratios.
            proving, ours, other = (
                seconds([*solver, "--proof", proof], "s UNSATISFIABLE", 3600) or 3600,
                seconds([BINARIES / "vouchsat-lrat", plain, proof], "s VERIFIED", 3600) or 3600,
                seconds([*options.other, plain, proof], "s VERIFIED", 3600) or 3600,
            )
        print(
            f"{instance.name[:44]:44} {unchecked:9.2f} {proving:11.2f} {ours:12.2f} {other:10.2f}",
            flush=True,
        )
        costs.append((proving + ours) / unchecked)
        checks.append(ours / other)
    if not costs:
        sys.exit("no instance is known to be unsatisfiable and was solved")
    print(
        f"written and checked / unchecked, median of {len(costs)}: {statistics.median(costs):.2f}"
    )
    print(
        f"our checker / the other: median {statistics.median(checks):.2f}, worst {max(checks):.2f}"
    )


if __name__ == "__main__":
    main()
