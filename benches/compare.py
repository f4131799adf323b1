#!/usr/bin/env python3
"""Compares solvers on folders of instances, interleaved instance by instance.

Results are stored as they come, so the same command resumes after a stop. See docs/harness.md.
Example: benches/compare.py FOLDER cadical kissat 'ours=vouchsat -t 2' 'other=/path/to/solver {}'
"""

import argparse
import os
import sys
from pathlib import Path

from harness import command, instances, intervals, report, shuffling, solvers, store
from harness.comparison import REUSE, Comparison, Settings
from harness.runs import Run, reconciled


def make_parser() -> argparse.ArgumentParser:
    parser = command.parser(__doc__)
    add = parser.add_argument
    add("source", type=Path, help="a folder of instances, one instance, or a file from --save")
    add("more", nargs="*", help="more instances, and solvers: kissat, cadical, PATH, NAME=COMMAND")
    add("--limit", type=command.positive, default=40, help="seconds per run (default 40)")
    add("--sample", type=command.positive, default=0.5, help="seconds between memory samples")
    add("--list", action="store_true", help="print the instances with their parts, and stop")
    add("--shuffle", action="store_true", help="shuffle each instance by the seed")
    kinds = f"shuffle some of {','.join(shuffling.KINDS)}"
    add("--shuffle-only", type=shuffling.kinds, default=(), metavar="KINDS", help=kinds)
    add("--reuse", choices=REUSE, default="all", help="rows: only what all solvers ran together")
    add("--baseline", nargs="*", default=[], help="for ratios (default: the first)")
    add("--figure", action="append", default=[], help="also compare this field of the reports")
    add("--drop-unsolved", action="store_true", help="leave out instances that no run solves")
    add("--save", type=Path, help="write the runs as JSON, after each instance")
    add("--plot", type=Path, help="write a cactus plot (needs matplotlib)")
    command.add_shared_options(parser)
    return parser


def arguments() -> argparse.Namespace:
    """All that can be wrong with a command is found here, and not after hours of running."""
    parser = make_parser()
    options = parser.parse_intermixed_args()
    options.is_saved = options.source.is_file() and options.source.suffix not in instances.UNPACKERS
    options.sources = [options.source, *(Path(word) for word in options.more if is_source(word))]
    named = [] if options.is_saved else [word for word in options.more if not is_source(word)]
    try:
        options.solvers = [solvers.Solver.parse(word) for word in named]
    except ValueError as error:
        parser.error(str(error))
    names = [solver.name for solver in options.solvers]
    if len(set(names)) < len(names):
        parser.error("two solvers have the same name")
    if names and (unknown := set(options.baseline) - set(names)):
        parser.error(f"--baseline: no solver is named {min(unknown)}")
    command.check_shared_options(parser, options, [options.save, options.plot])
    return options


def is_source(word: str) -> bool:
    is_instance = os.path.isfile(word) and Path(word).suffix in instances.UNPACKERS
    return word not in solvers.PEERS and (is_instance or os.path.isdir(word))


def benchmark(options: argparse.Namespace) -> list[Run]:
    found = command.selection(options)
    if not found or not options.solvers:
        sys.exit("nothing to run: name a folder with CNF files and at least one solver")
    kinds = options.shuffle_only or (shuffling.KINDS if options.shuffle else ())
    for solver in options.solvers:
        if options.seeds > 1 and not kinds and not solver.takes_seed():
            print(f"{solver.name} is given no seed, so its runs repeat: use {{seed}} or --shuffle")
    settings = Settings(options.limit, options.sample, kinds, options.reuse, options.retry_faults)
    comparison = Comparison(options.solvers, settings, store.Store(options.store))
    known = {instance.name: instance.known_verdict for instance in found}
    runs: list[Run] = []
    saved = 0
    for row in comparison.rows(found, options.seeds, running=not options.no_run):
        runs += row
        print(progress(reconciled(row, known), known, options.seeds > 1), flush=True)
        if options.save and comparison.measured > saved:
            store.save(options.save, reconciled(runs, known), options.limit)
            saved = comparison.measured
    runs = reconciled(runs, known)
    if options.save and runs:
        store.save(options.save, runs, options.limit)
    return runs


def progress(row: list[Run], known: dict[str, str | None], seeded: bool) -> str:
    name = row[0].instance
    verdict = known[name] or next((run.verdict for run in row if run.verdict), "")
    cells = [
        f"{run.seconds:7.2f}" if run.verdict else "  FAULT" if run.fault else "      -"
        for run in row
    ]
    return " ".join([f"{name[:44]:44} {verdict:5}", *cells, *[f" seed {row[0].seed}"] * seeded])


def summarize(runs: list[Run], limit: float, options: argparse.Namespace) -> None:
    solved = {run.instance for run in runs if run.verdict}
    if unsolved := {run.instance for run in runs} - solved:
        fate = "left out" if options.drop_unsolved else "counted in PAR-2, not in time ratios"
        print(f"\nInstances that no run solves: {len(unsolved)} ({fate}).")
    if not (runs := [run for run in runs if run.instance in solved or not options.drop_unsolved]):
        return
    for figure in options.figure:
        if all(run.figure(figure) is None for run in runs):
            print(f"warning: no report has a number named {figure}", file=sys.stderr)
    for baseline in options.baseline or [runs[0].solver]:
        if all(run.solver != baseline for run in runs):
            raise ValueError(f"--baseline: no solver is named {baseline}")
        sections = [
            report.table(runs, limit, baseline),
            report.medians(runs, limit, baseline),
            intervals.table(runs, limit, baseline, options.figure),
            report.mixture(runs, baseline),
        ]
        print("", "\n\n".join(filter(None, sections)), sep="\n")
    if options.plot:
        report.cactus(runs, limit, options.plot)


def main(options: argparse.Namespace) -> int:
    if options.list:
        for instance in command.selection(options):
            print(f"{instances.part_of(instance.name):10} {instance.name}")
        return 0
    if options.is_saved:
        runs, limit = store.load(options.source)
        runs = [r for r in runs if instances.is_selected(r.instance, options.only, options.part)]
    else:
        runs, limit = benchmark(options), options.limit
    if not runs:
        sys.exit("nothing to report: no instance has a result of every solver")
    summarize(runs, limit, options)
    seeded = options.shuffle or options.shuffle_only or any(run.seed for run in runs)
    return 1 if command.print_faults(runs, bool(seeded)) else 0


if __name__ == "__main__":
    command.run(lambda: main(arguments()))
