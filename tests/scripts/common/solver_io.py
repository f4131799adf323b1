"""The names that deploy/solver_cmd.py takes from the harness."""

import enum
from dataclasses import dataclass
from pathlib import Path


class SolverResultCode(enum.Enum):
    SAT = enum.auto()
    UNSAT = enum.auto()
    UNKNOWN = enum.auto()
    INDETERMINATE = enum.auto()
    TIMEOUT = enum.auto()
    CRASH = enum.auto()


@dataclass
class SolverInput:
    formula_file: Path
    run_dir: Path
    solver_argument_list: list[str]
    timeout_seconds: int
    node_ip: str
    worker_node_ips: list[str]
