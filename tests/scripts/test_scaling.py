import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from harness.solvers import ROOT

# The ticks are 10^6 times the formula's first literal, over the lanes. `--slow` multiplies them by
# 4 on the formula `a` and halves them on the others. With 8 lanes, `c` does not repeat.
FAKE = """#!/usr/bin/env python3
import json, sys
words = sys.argv
after = lambda flag: words[words.index(flag) + 1]
size, lanes = int(open(words[-1]).read().split()[4]), int(after("--threads"))
ticks = 1e6 * size / lanes * ((4 if size == 1 else 0.5) if "--slow" in words else 1)
repeats = "--deterministic" in words and (size, lanes) != (3, 8)
json.dump({"ticks": ticks if repeats else None}, open(after("--json"), "w"))
print("s UNSATISFIABLE")
"""


def scaling(*words: str, status: int = 0) -> str:
    command = [sys.executable, str(ROOT / "benches/scaling.py"), "set", "--store", "store", *words]
    done = subprocess.run([*command, "--program", "./vouchsat"], capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(autouse=True)
def folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()
    for size, name in enumerate("abc", start=1):
        Path(f"set/{name}.cnf").write_text(f"p cnf 3 2\n{size} 0\n-{size} 0\n")
    Path("vouchsat").write_text(FAKE)
    Path("vouchsat").chmod(0o755)


def test_speed_up_is_over_the_best_single_lane_on_instances_that_all_runs_count() -> None:
    words = ["--lanes", "2", "8", "--single", "slow=--slow", "--single", "plain="]
    text = scaling(*words)
    assert "left out: c (seed 0), no ticks from default x8" in text
    assert "over 2 instances, against one lane of plain" in text
    assert "| slow | 1 | 0.71 |" in text
    assert "| default | 8 | 8.00 | 8.00 to 8.00 | 5.66 |" in text
    again = scaling(*words, "--plot", "plot.svg")
    assert "12 of 12 results are taken" in again
    assert ElementTree.parse("plot.svg").getroot().tag.endswith("svg")


def test_wrong_usage_and_an_empty_selection_are_errors() -> None:
    assert "NAME=OPTIONS" in scaling("--single", "plain", status=2)
    assert "2 or more" in scaling("--lanes", "1", status=2)
    assert "nothing to report" in scaling("--lanes", "2", "--verdict", "SAT", status=1)
