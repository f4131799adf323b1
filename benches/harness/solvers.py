"""The contenders of a benchmark, and one verified run of one of them."""

import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from . import instances
from .process import measure
from .report import Run

ROOT = Path(__file__).resolve().parents[2]
BINARIES = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"
PEERS = ("kissat", "cadical")


@dataclass
class Solver:
    name: str
    words: list[str]

    @staticmethod
    def parse(text: str) -> "Solver":
        """`kissat`, `cadical`, or `NAME=COMMAND`. Our programs are taken from the release build."""
        if text in PEERS:
            return Solver(text, [str(BINARIES / "examples" / f"peer-{text}")])
        name, _, command = text.partition("=")
        if not command:
            raise ValueError(text)
        ours = ("vouchsat", "vouchsat-lrat")
        return Solver(name, [str(BINARIES / w) if w in ours else w for w in shlex.split(command)])

    def command(self, formula: Path) -> list[str]:
        """The formula replaces each `{}`, or else comes last."""
        words = [word.replace("{}", str(formula)) for word in self.words]
        return words if words != self.words else [*words, str(formula)]


def run(
    solver: Solver, instance: instances.Instance, plain: Path, limit: float, sample: float
) -> Run:
    result = measure(solver.command(plain), limit, sample)
    verdict = None if result.timed_out else instances.verdict_of(result.stdout)
    certificate = re.search(r"^c certificate (\w+)$", result.stdout, re.MULTILINE)
    fault = None
    if verdict is None and not result.timed_out and "s UNKNOWN" not in result.stdout:
        fault = f"exit {result.status} without a verdict: {result.stderr.strip()[-300:]}"
    elif verdict and verdict != (instance.known_verdict or verdict):
        fault = f"{verdict} contradicts the known verdict"
    elif verdict == "SAT" and not instances.has_model(result.stdout, plain):
        fault = "the model is wrong or missing"
    elif verdict and certificate and not confirms(plain, verdict, certificate[1]):
        fault = "the certificate does not confirm"
    verdict = None if fault else verdict
    instance.known_verdict = instance.known_verdict or verdict
    figures = (result.seconds, result.cpu_seconds, result.peak_bytes)
    return Run(instance.name, solver.name, verdict, *figures, fault)


def confirms(plain: Path, verdict: str, certificate: str) -> bool:
    code = 10 if verdict == "SAT" else 20
    flags = [f"-formula-input={plain}", f"-result={code}", f"-result-sig={certificate}"]
    command = [str(BINARIES / "vouchsat-confirm"), *flags]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0
