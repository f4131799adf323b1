"""The trusted programs, which the package carries."""

import os
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().with_name("bin")


def confirm() -> None:
    """The command `vouchsat-confirm`."""
    program = str(FOLDER / "vouchsat-confirm")
    os.execv(program, [program, *sys.argv[1:]])
