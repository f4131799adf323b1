"""Turns the runs of a benchmark into a table and a cactus plot."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Run:
    instance: str
    solver: str
    verdict: str | None
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    fault: str | None = None


def by_solver(runs: list[Run]) -> dict[str, list[Run]]:
    """Each solver's runs, in one order, of the instances that all solvers have run."""
    solvers = list(dict.fromkeys(run.solver for run in runs))
    keyed = {(run.instance, run.solver): run for run in runs}
    names = sorted({r.instance for r in runs if all((r.instance, s) in keyed for s in solvers)})
    return {solver: [keyed[name, solver] for name in names] for solver in solvers}


def penalized(run: Run, limit: float) -> float:
    return run.seconds if run.verdict else 2 * limit


def summary(average: Callable[[list[float]], float], ratios: list[float]) -> str:
    return f"{average(ratios):.2f}" if ratios else "-"


def table(runs: list[Run], limit: float, baseline: str) -> str:
    """A Markdown table. Times enter the geometric means with their PAR-2 penalty; the CPU ratio is
    over the instances that both solve, the memory ratio over those on which both were sampled."""
    grouped = by_solver(runs)
    base = grouped[baseline]
    head = ["solver", "solved", "PAR-2", "PAR-2 ratio", "time ratio", "on SAT", "on UNSAT"]
    rows = [[*head, "CPU s", "CPU ratio", "peak MiB", "memory ratio"], ["---"] * 11]
    verdicts = {run.instance: run.verdict for run in runs if run.verdict}
    for solver, own in grouped.items():
        pairs = list(zip(own, base, strict=True))
        par2, base_par2 = (statistics.mean(penalized(r, limit) for r in rs) for rs in (own, base))
        times = [
            (verdicts.get(a.instance), penalized(a, limit) / penalized(b, limit)) for a, b in pairs
        ]
        cpu = [a.cpu_seconds / b.cpu_seconds for a, b in pairs if a.verdict and b.verdict]
        memory = [a.peak_bytes / b.peak_bytes for a, b in pairs if a.peak_bytes and b.peak_bytes]
        means = [
            summary(statistics.geometric_mean, [r for verdict, r in times if verdict in wanted])
            for wanted in (("SAT", "UNSAT"), ("SAT",), ("UNSAT",))
        ]
        rows.append(
            [
                solver,
                f"{sum(run.verdict is not None for run in own)}/{len(own)}",
                f"{par2:.2f}",
                f"{par2 / base_par2:.2f}",
                *means,
                f"{sum(run.cpu_seconds for run in own):.0f}",
                summary(statistics.median, cpu),
                str(max(run.peak_bytes for run in own) >> 20),
                summary(statistics.median, memory),
            ]
        )
    note = f"Ratios are to {baseline}: geometric means for time, medians for CPU and memory."
    return "\n".join([*(f"| {' | '.join(row)} |" for row in rows), "", note])


def cactus(runs: list[Run], limit: float, path: Path) -> None:
    from matplotlib.figure import Figure  # Only plots need it.

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for solver, own in by_solver(runs).items():
        times = sorted(run.seconds for run in own if run.verdict)
        axes.step(
            [0, *times, limit], [*range(len(times) + 1), len(times)], where="post", label=solver
        )
    axes.set(xlabel="wall-clock seconds per instance", ylabel="instances solved", xlim=(0, limit))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path)
