"""A parallel incremental SAT solver whose every answer is checked while it runs.

>>> with Solver(bootstrap_with=[[1, 2], [-1, 2]]) as solver:
...     solver.solve(assumptions=[-2]), solver.get_core()
(False, [-2])
"""

import operator
from collections.abc import Iterable, Iterator
from typing import TypeVar

from . import _native, _programs
from ._native import CheckFailed, Error

__all__ = ["CheckFailed", "Error", "Solver"]
__version__ = _native.VERSION

_Self = TypeVar("_Self", bound="Solver")


class Solver:
    """Clauses are added, and queries asked under assumptions. The methods are named as in PySAT.

    A literal is a variable from 1 on, or its negation. `threads` is the number of lanes, by default
    one for each core. Other threads run during a query, and Ctrl-C stops it.
    """

    def __init__(
        self,
        *,
        bootstrap_with: Iterable[Iterable[int]] | None = None,
        threads: int | None = None,
        seed: int = 0,
    ) -> None:
        if threads is not None and not 1 <= threads <= _native.MAX_LANES:
            raise ValueError(f"{threads} is no number of threads from 1 to {_native.MAX_LANES}")
        self._session: _native.Session | None = _native.Session(_programs.FOLDER, threads, seed)
        self._status: bool | None = None
        self._literals: list[int] = []
        self._certificate: str | None = None
        self._variables = self._clauses = 0
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Ends the solver's threads and processes, as dropping the last reference does."""
        self._session = None

    def add_clause(self, clause: Iterable[int]) -> None:
        """Adds a clause, without a closing 0."""
        self._live().add_clause(self._admit(clause))
        self._clauses += 1

    def append_formula(self, formula: Iterable[Iterable[int]]) -> None:
        """Adds each clause of a list, or of a PySAT `CNF`."""
        # These are not among the clauses of PySAT's `CNFPlus`, and must not be dropped silently.
        if getattr(formula, "atmosts", None):
            raise ValueError("cardinality constraints must be encoded as clauses")
        for clause in formula:
            self.add_clause(clause)

    def solve(self, assumptions: Iterable[int] = ()) -> bool:
        """Whether the clauses have a model in which the assumptions are true."""
        status = self._ask(assumptions, limited=False)
        if status is None:
            raise MemoryError("the solver has reached the limit of the machine's memory")
        return status

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """Like `solve`, but gives None after `interrupt`, whatever `expect_interrupt` says."""
        return self._ask(assumptions, limited=True)

    def interrupt(self) -> None:
        """From any thread, stops `solve_limited`: the running call, and all until it is cleared."""
        self._live().set_interrupted(True)

    def clear_interrupt(self) -> None:
        """Takes `interrupt` back."""
        self._live().set_interrupted(False)

    def get_status(self) -> bool | None:
        """The result of the last query."""
        return self._status

    def get_model(self) -> list[int] | None:
        """If the last query was satisfiable, the true literal of each variable, from 1 on."""
        return list(self._literals) if self._status is True else None

    def get_core(self) -> list[int] | None:
        """If the last query was unsatisfiable, assumptions that are enough for that."""
        return list(self._literals) if self._status is False else None

    def get_certificate(self) -> str | None:
        """If the last query was answered, 32 hex digits for `vouchsat-confirm --answers`."""
        return self._certificate

    def enum_models(self, assumptions: Iterable[int] = ()) -> Iterator[list[int]]:
        """Yields each model under the assumptions, and adds a clause that excludes it."""
        assumptions = list(assumptions)
        while self.solve(assumptions):
            model = list(self._literals)
            self.add_clause(-literal for literal in model)
            yield model

    def nof_vars(self) -> int:
        """The highest variable of any clause or assumption."""
        return self._variables

    def nof_clauses(self) -> int:
        """How many clauses have been added."""
        return self._clauses

    def _live(self) -> _native.Session:
        if self._session is None:
            raise Error("the solver has been deleted")
        return self._session

    def _admit(self, literals: Iterable[int]) -> list[int]:
        numbers = list(map(operator.index, literals))
        highest = max(map(abs, numbers), default=0)
        if 0 in numbers or highest > _native.MAX_VARIABLES:
            bad = 0 if 0 in numbers else max(numbers, key=abs)
            raise ValueError(f"{bad} is no literal: variables go from 1 to {_native.MAX_VARIABLES}")
        self._variables = max(self._variables, highest)
        return numbers

    def _ask(self, assumptions: Iterable[int], limited: bool) -> bool | None:
        self._status = self._certificate = None
        if answer := self._live().solve(self._admit(assumptions), limited):
            self._status, self._literals, self._certificate = answer
        return self._status
