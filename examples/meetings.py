"""Explains why some meetings cannot be scheduled, by a minimal set of wishes that conflict."""

from itertools import combinations

from vouchsat import Solver

MEETINGS, DAYS = ["budget", "design", "hiring", "review"], ["Monday", "Tuesday", "Friday"]


def on(meeting: str, day: str) -> int:
    return 1 + MEETINGS.index(meeting) * len(DAYS) + DAYS.index(day)


wishes = {
    "budget is not on Friday": [[-on("budget", "Friday")]],
    "review is on Friday": [[on("review", "Friday")]],
    "design is not on Friday": [[-on("design", "Friday")]],
    "hiring is on Monday": [[on("hiring", "Monday")]],
}
for first, second in combinations(MEETINGS[:3], 2):
    wishes[f"{first} and {second} are apart"] = [[-on(first, d), -on(second, d)] for d in DAYS]

with Solver(bootstrap_with=[[on(m, day) for day in DAYS] for m in MEETINGS]) as solver:
    # A wish counts only while its switch is assumed.
    switches = dict(enumerate(wishes, start=solver.nof_vars() + 1))
    for switch, wish in switches.items():
        solver.append_formula([-switch, *clause] for clause in wishes[wish])

    conflict = list(switches)
    for switch in switches:
        if switch in conflict and not solver.solve([s for s in conflict if s != switch]):
            conflict = solver.get_core() or []
    if not solver.solve(conflict):
        print("These cannot all hold:", *sorted(switches[s] for s in conflict), sep="\n  ")
        print("certificate", solver.get_certificate())
