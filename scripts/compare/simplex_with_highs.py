"""Times warm re-solves of xsolve's simplex beside HiGHS, on random covering LPs.

Each step of a dive raises a fractional column to 1, and every tenth frees them all. Both solvers
replay the same steps and must agree. Only the calls that solve are timed, in CPU time.
"""

from __future__ import annotations

import time

import click
import highspy
import numpy as np

from xsolve.simplex.dual import OPTIMAL, Simplex

#: Rows, columns, the band within which a column's rows lie, and steps.
CASES = [
    (100, 200, 100, 500),
    (500, 1000, 500, 50),
    (2000, 5000, 40, 30),
    (2000, 5000, 2000, 10),
]
ENTRIES = 4  # in a column


def covering(m: int, n: int, band: int) -> tuple[np.ndarray, list[list[int]]]:
    random = np.random.default_rng(0)
    rows: list[list[int]] = [[] for _ in range(m)]
    for j in range(n):
        for offset in [0, *(1 + random.choice(band - 1, ENTRIES - 1, replace=False))]:
            rows[(j + offset) % m].append(j)
    return random.integers(20, 100, n).astype(float), rows


class Ours:
    def __init__(self, costs: np.ndarray, rows: list[list[int]]) -> None:
        n = len(costs)
        self.simplex = Simplex(costs, np.zeros(n), np.ones(n), np.ones(n), len(rows))
        for row in rows:
            self.simplex.append(dict.fromkeys(row, 1.0), 1, np.inf)
        self.restrict, self.solution = self.simplex.restrict, self.simplex.solution

    def solve(self) -> None:
        assert self.simplex.optimise() == OPTIMAL

    def pivots(self) -> int:
        return self.simplex.pivots


class Highs:
    def __init__(self, costs: np.ndarray, rows: list[list[int]]) -> None:
        n = len(costs)
        self.highs = highs = highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off", "threads": 1}.items():
            highs.setOptionValue(option, value)
        highs.addVars(n, np.zeros(n), np.ones(n))
        highs.changeColsCost(n, np.arange(n), costs)
        for row in rows:
            highs.addRow(1, np.inf, len(row), np.array(row), np.ones(len(row)))
        self.restrict, self.solve, self.total = highs.changeColBounds, highs.run, 0

    def solution(self) -> list[float]:
        self.total += self.highs.getInfo().simplex_iteration_count
        return self.highs.getSolution().col_value

    def pivots(self) -> int:
        return self.total


def compare(m: int, n: int, band: int, steps: int) -> str:
    costs, rows = covering(m, n, band)
    solvers = [Ours(costs, rows), Highs(costs, rows)]
    seconds, pivots = np.zeros((2, steps + 1)), np.zeros((2, steps + 1))
    random = np.random.default_rng(1)
    raised: list[int] = []
    for step in range(steps + 1):
        points = []
        for k, solver in enumerate(solvers):
            start = time.thread_time()
            solver.solve()
            seconds[k, step] = time.thread_time() - start
            points.append(np.array(solver.solution()))
            pivots[k, step] = solver.pivots()
        assert np.isclose(costs @ points[0], costs @ points[1], rtol=1e-6)
        fractional = np.flatnonzero(np.abs(points[0] - 0.5) < 0.499)
        freeing = step % 10 == 9 or not len(fractional)
        changed = raised if freeing else [int(random.choice(fractional))]
        for solver in solvers:
            for j in changed:
                solver.restrict(j, float(not freeing), 1.0)
        raised = [] if freeing else raised + changed
    cells = [f"{m} x {n}" + ", banded" * (band < m)]
    cells += [f"{1e3 * seconds[k, 0]:.1f}" for k in range(2)]
    for k in range(2):
        each = (pivots[k, -1] - pivots[k, 0]) / steps
        cells.append(f"{1e6 * seconds[k, 1:].mean():.0f} ({each:.0f})")
    return "| " + " | ".join(cells) + " |"


@click.command(help=__doc__)
def main() -> None:
    print("| LP | Cold, ms | HiGHS | Re-solve, µs (pivots) | HiGHS |\n|---|---|---|---|---|")
    for case in CASES:
        print(compare(*case), flush=True)


if __name__ == "__main__":
    main()
