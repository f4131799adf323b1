#!/usr/bin/env python3
"""Speed-up over the best single lane, counted in the winner's ticks of deterministic runs.

Ticks leave out memory bandwidth, checking and the network, and do not depend on the machine or its
load. Results are stored as they come, so the same command resumes. See docs/deterministic.md.
Example: benches/scaling.py FOLDER --lanes 8 32 --single default= --single 'raw=--no-presolve'
"""

import argparse
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from harness import command, intervals, report, solvers, store
from harness.comparison import Comparison, Settings
from harness.runs import Run, grouped_by, reconciled

SAMPLE_SECONDS = 0.5


@dataclass
class Layout:
    configuration: str
    lanes: int
    solver: solvers.Solver


@dataclass
class Point:
    layout: Layout
    speedup: float
    interval: tuple[float, float] | None
    # Against whichever single lane is best on each instance.
    speedup_over_each: float
    cpu_seconds: float


def make_parser() -> argparse.ArgumentParser:
    parser = command.parser(__doc__)
    add = parser.add_argument
    add("sources", type=Path, nargs="+", help="folders of instances, or instances")
    add("--lanes", type=int, nargs="+", default=[2, 8, 32], metavar="N", help="(%(default)s)")
    for flag, kind in (("--single", "for one lane"), ("--parallel", "for each lane count")):
        add(flag, action="append", metavar="NAME=OPTIONS", help=f"a configuration {kind}")
    add("--program", default="vouchsat", help="its path (default: the release build)")
    add("--check", action="store_true", help="run checked: the same ticks, and more CPU time")
    add("--verdict", choices=["SAT", "UNSAT"], help="leave out instances with the other one")
    add("--limit", type=command.positive, default=3600, help="seconds per run (default 3600)")
    add("--plot", type=Path, help="write speed-up against lanes, as SVG (needs matplotlib)")
    command.add_shared_options(parser)
    return parser


def layout(text: str, lanes: int, options: argparse.Namespace) -> Layout:
    name, equals, own = text.partition("=")
    if not (name and equals):
        raise ValueError(f"`{text}` is not NAME=OPTIONS")
    fixed = f"--deterministic --threads {lanes}" + ("" if options.check else " --no-check")
    line = f"{name} x{lanes}={shlex.quote(options.program)} {fixed} {own}"
    return Layout(name, lanes, solvers.Solver.parse(line))


def arguments() -> argparse.Namespace:
    parser = make_parser()
    options = parser.parse_args()
    command.check_shared_options(parser, options, [options.plot])
    if min(options.lanes) < 2:
        parser.error("--lanes: each count is 2 or more; --single gives the runs with one lane")
    wanted = [(text, 1) for text in options.single or ["default="]]
    counts = sorted(set(options.lanes))
    wanted += [(text, lanes) for text in options.parallel or ["default="] for lanes in counts]
    try:
        options.layouts = [layout(text, lanes, options) for text, lanes in wanted]
    except ValueError as error:
        parser.error(str(error))
    if len({one.solver.name for one in options.layouts}) < len(options.layouts):
        parser.error("two configurations have the same name")
    return options


def ticks(run: Run) -> float | None:
    """Absent if the run has no verdict or does not repeat. A ratio needs at least one tick."""
    counted = run.figure("ticks") if run.verdict else None
    return None if counted is None else max(counted, 1)


def measure(options: argparse.Namespace) -> list[list[Run]]:
    """For each instance and seed, a run of each layout."""
    other = {"SAT": "UNSAT", "UNSAT": "SAT"}.get(options.verdict, "")
    found = [one for one in command.selection(options) if one.known_verdict != other]
    known = {instance.name: instance.known_verdict for instance in found}
    settings = Settings(options.limit, SAMPLE_SECONDS, (), "all", options.retry_faults)
    contenders = [one.solver for one in options.layouts]
    comparison = Comparison(contenders, settings, store.Store(options.store))
    print("Millions of ticks:", ", ".join(solver.name for solver in contenders))
    rows = []
    for row in comparison.rows(found, options.seeds, running=not options.no_run):
        row = reconciled(row, known)
        cells = [f"{t / 1e6:9.1f}" if (t := ticks(run)) else f"{'-':>9}" for run in row]
        print(f"{row[0].instance[:44]:44}", *cells, flush=True)
        if any(run.fault for run in row) or all(run.verdict != other for run in row):
            rows.append(row)
    return rows


def points(layouts: list[Layout], rows: list[list[Run]]) -> tuple[Layout, list[Point]]:
    """The best single lane, and each layout against it. Every run of `rows` has ticks."""
    counts = [[ticks(run) or 0 for run in row] for row in rows]
    singles = [at for at, one in enumerate(layouts) if one.lanes == 1]
    best = min(singles, key=lambda at: geometric_mean(row[at] for row in counts))

    def point(at: int) -> Point:
        pairs = [
            intervals.Pair(row[at].instance, row[at].seed, count[best], count[at])
            for row, count in zip(rows, counts, strict=True)
        ]
        return Point(
            layouts[at],
            intervals.ratio(pairs, geometric_mean),
            intervals.interval(pairs, geometric_mean, lambda pair: pair.instance),
            geometric_mean(min(row[single] for single in singles) / row[at] for row in counts),
            sum(row[at].cpu_seconds for row in rows),
        )

    return layouts[best], [point(at) for at in range(len(layouts))]


def table(found: list[Point]) -> str:
    head = ["configuration", "lanes", "speed-up", "95% over instances"]
    rows = [
        [
            point.layout.configuration,
            str(point.layout.lanes),
            f"{point.speedup:.2f}",
            " to ".join(f"{end:.2f}" for end in point.interval or ()) or "-",
            f"{point.speedup_over_each:.2f}",
            f"{point.cpu_seconds:.1f}",
        ]
        for point in found
    ]
    return report.markdown([*head, "over each instance's best lane", "CPU s"], rows)


def plot(found: list[Point], path: Path) -> None:
    from matplotlib.figure import Figure  # Only plots need it.

    figure = Figure(figsize=(6, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log", xlabel="lanes")
    axes.set(ylabel="speed-up in ticks over the best single lane")
    counts = sorted({point.layout.lanes for point in found})
    axes.plot(counts, counts, color="gray", linestyle=":", label="linear")
    parallel = [point for point in found if point.layout.lanes > 1]
    for name in dict.fromkeys(point.layout.configuration for point in parallel):
        own = [point for point in parallel if point.layout.configuration == name]
        lanes, speedups = [point.layout.lanes for point in own], [point.speedup for point in own]
        axes.plot([1, *lanes], [1, *speedups], marker="o", label=name)
    axes.set_xticks(counts, map(str, counts))
    axes.set_yticks(counts, map(str, counts))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    figure.savefig(path)


def main(options: argparse.Namespace) -> int:
    rows = measure(options)
    whole = [row for row in rows if all(map(ticks, row))]
    runs = [run for row in rows for run in row]
    lacking = grouped_by((run for run in runs if not ticks(run)), lambda r: (r.instance, r.seed))
    for (name, seed), own in lacking.items():
        print(f"left out: {name} (seed {seed}), no ticks from {', '.join(r.solver for r in own)}")
    faults = command.print_faults(runs, options.seeds > 1)
    if not whole:
        sys.exit("nothing to report: no instance has ticks from every run")
    best, found = points(options.layouts, whole)
    print(f"\n{table(found)}\n")
    count = len({row[0].instance for row in whole})
    print(f"Geometric means over {count} instances, against one lane of {best.configuration}.")
    if options.plot:
        plot(found, options.plot)
    return 1 if faults else 0


if __name__ == "__main__":
    command.run(lambda: main(arguments()))
