"""Finds instances, unpacks them, and judges answers without any of the solver's code."""

import bz2
import csv
import gzip
import lzma
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

UNPACKERS: dict[str, Callable[[bytes], bytes]] = {
    ".cnf": bytes,
    ".xz": lzma.decompress,
    ".lzma": lzma.decompress,
    ".gz": gzip.decompress,
    ".bz2": bz2.decompress,
}


@dataclass
class Instance:
    name: str
    path: Path
    known_verdict: str | None

    def unpack(self, folder: Path) -> Path:
        """Every solver gets the same plain file, so that none is timed on decompression."""
        plain = folder / f"{self.name}.cnf"
        text = UNPACKERS[self.path.suffix](self.path.read_bytes())
        # Not every solver takes the padded header and the closing `%` of SATLIB's files.
        text = re.sub(rb"(?m)^p +cnf +(\d+) +(\d+) *$", rb"p cnf \1 \2", text, count=1)
        plain.write_bytes(text.partition(b"\n%")[0] + b"\n")
        return plain


def find(folder: Path, pattern: str = "") -> list[Instance]:
    """Verdicts come from the columns `name` and `verdict` of manifest.tsv, here or one level up."""
    known: dict[str, str] = {}
    for manifest in (folder.parent / "manifest.tsv", folder / "manifest.tsv"):
        if manifest.exists():
            for row in csv.DictReader(manifest.read_text().splitlines(), delimiter="\t"):
                if row["verdict"] in ("SAT", "UNSAT"):
                    known[row["name"]] = row["verdict"]
    paths = [path for path in sorted(folder.iterdir()) if path.suffix in UNPACKERS]
    named = [(path.stem.removesuffix(".cnf"), path) for path in paths]
    return [Instance(n, path, known.get(n)) for n, path in named if re.search(pattern, n)]


def clauses(plain: Path) -> Iterator[list[int]]:
    clause: list[int] = []
    with plain.open("rb") as lines:
        for line in map(bytes.strip, lines):
            for literal in () if line.startswith((b"c", b"p")) else map(int, line.split()):
                if literal:
                    clause.append(literal)
                else:
                    yield clause
                    clause = []


def verdict_of(stdout: str) -> str | None:
    lines = stdout.splitlines()
    return "SAT" if "s SATISFIABLE" in lines else "UNSAT" if "s UNSATISFIABLE" in lines else None


def has_model(stdout: str, plain: Path) -> bool:
    rows = (line.split()[1:] for line in stdout.splitlines() if line.startswith("v "))
    model = {int(word) for row in rows for word in row} - {0}
    consistent = not any(-literal in model for literal in model)
    return consistent and not any(model.isdisjoint(clause) for clause in clauses(plain))
