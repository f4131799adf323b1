#!/usr/bin/env python3
"""Compares solvers on a folder of instances, interleaved instance by instance.

Example: benches/compare.py FOLDER cadical kissat 'ours=vouchsat -t 2' 'other=/path/to/solver {}'
"""

import argparse
import dataclasses
import json
import sys
import tempfile
from pathlib import Path

from harness import instances, report, solvers


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("source", type=Path, help="a folder of instances, or a file from --save")
    parser.add_argument(
        "solvers", nargs="*", type=solvers.Solver.parse, help="kissat, cadical or NAME=COMMAND"
    )
    parser.add_argument("--limit", type=float, default=40, help="seconds per run (default 40)")
    parser.add_argument("--only", default="", help="a pattern that instance names must contain")
    parser.add_argument("--sample", type=float, default=0.5, help="seconds between memory samples")
    parser.add_argument("--baseline", nargs="*", default=[], help="for ratios (default: the first)")
    parser.add_argument("--save", type=Path, help="write the runs as JSON, after each instance")
    parser.add_argument("--plot", type=Path, help="write a cactus plot (needs matplotlib)")
    return parser.parse_intermixed_args()


def benchmark(options: argparse.Namespace) -> list[report.Run]:
    found = instances.find(options.source, options.only)
    if not found or not options.solvers:
        sys.exit("nothing to run: name a folder with CNF files and at least one solver")
    runs: list[report.Run] = []
    for number, instance in enumerate(found):
        with tempfile.TemporaryDirectory() as folder:
            plain = instance.unpack(Path(folder))
            # The order turns, so that no solver always follows the same one.
            turn = number % len(options.solvers)
            done = {
                solver.name: solvers.run(solver, instance, plain, options.limit, options.sample)
                for solver in options.solvers[turn:] + options.solvers[:turn]
            }
        row = [done[solver.name] for solver in options.solvers]
        runs += row
        cells = (
            f"{run.seconds:7.2f}" if run.verdict else "  FAULT" if run.fault else "      -"
            for run in row
        )
        print(f"{instance.name[:44]:44} {instance.known_verdict or '':5}", *cells, flush=True)
        if options.save:
            saved = {"limit": options.limit, "runs": [dataclasses.asdict(run) for run in runs]}
            options.save.write_text(json.dumps(saved, indent=1))
    return runs


def main() -> int:
    options = arguments()
    if options.source.is_file():
        saved = json.loads(options.source.read_text())
        runs, limit = [report.Run(**run) for run in saved["runs"]], saved["limit"]
    else:
        runs, limit = benchmark(options), options.limit
    for baseline in options.baseline or [runs[0].solver]:
        print("\n" + report.table(runs, limit, baseline))
    if options.plot:
        report.cactus(runs, limit, options.plot)
    faults = [run for run in runs if run.fault]
    for run in faults:
        print(f"FAULT {run.solver} on {run.instance}: {run.fault}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
