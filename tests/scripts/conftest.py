import itertools
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def endless():
    """The text of a formula that no run of these tests solves: 21 pigeons in 20 holes."""
    rows = [range(20 * pigeon + 1, 20 * pigeon + 21) for pigeon in range(21)]
    pairs = [
        (-a, -b) for hole in zip(*rows, strict=True) for a, b in itertools.combinations(hole, 2)
    ]
    lines = [" ".join(map(str, [*clause, 0])) for clause in [*rows, *pairs]]
    return "\n".join([f"p cnf 420 {len(lines)}", *lines, ""])
