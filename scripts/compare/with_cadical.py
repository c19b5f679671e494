"""Runs xsolve's learning search and CaDiCaL on generated instances that have only clauses.

    python -m scripts.compare.with_cadical [--time 10] [--seeds 2] [--kinds miter ...] [-- OPTIONS]

OPTIONS replace xsolve's, which are `--learn --heur vsids --restarts modes --lc 0`. xsolve's time
is that of its search, without start-up and reading XML; CaDiCaL's is that of its process. A run
that does not end counts for the limit.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path
from random import Random
from statistics import geometric_mean

USUAL_OPTIONS = ["--learn", "--heur", "vsids", "--restarts", "modes", "--lc", "0"]
SHORTEST_TIME = 0.05  # so that a ratio of two instants does not sway the mean


class Formula:
    """Variables are numbered from 1, and a negative number is a negation."""

    def __init__(self) -> None:
        self.n = 0
        self.clauses: list[list[int]] = []

    def new(self, count: int) -> list[int]:
        self.n += count
        return list(range(self.n - count + 1, self.n + 1))

    def at_most_one(self, literals: list[int]) -> None:
        self.clauses += [[-a, -b] for a, b in combinations(literals, 2)]

    def both(self, a: int, b: int) -> int:
        (out,) = self.new(1)
        self.clauses += [[-out, a], [-out, b], [out, -a, -b]]
        return out

    def differ(self, a: int, b: int) -> int:
        (out,) = self.new(1)
        self.clauses += [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]]
        return out

    def multiply(self, xs: list[int], ys: list[int]) -> list[int]:
        """The bits of a product, the lowest first."""
        (false,) = self.new(1)
        self.clauses.append([-false])
        total = [false] * (len(xs) + len(ys))
        for i, x in enumerate(xs):
            carry = false
            for j, y in enumerate(ys):
                a, b = total[i + j], self.both(x, y)
                half = self.differ(a, b)
                total[i + j] = self.differ(half, carry)
                carry = -self.both(-self.both(a, b), -self.both(half, carry))
            total[i + len(ys)] = carry
        return total

    def dimacs(self) -> str:
        lines = [" ".join(map(str, [*clause, 0])) for clause in self.clauses]
        return "\n".join([f"p cnf {self.n} {len(lines)}", *lines, ""])

    def xcsp3(self) -> str:
        def word(literal: int) -> str:
            return f"x[{literal - 1}]" if literal > 0 else f"not(x[{-literal - 1}])"

        lines = [f"<clause>{' '.join(map(word, clause))}</clause>" for clause in self.clauses]
        head = '<instance format="XCSP3" type="CSP"><variables>'
        head += f'<array id="x" size="[{self.n}]">0 1</array></variables><constraints>'
        return "\n".join([head, *lines, "</constraints></instance>"])


def random_3sat(f: Formula, rng: Random) -> None:
    """At the threshold."""
    xs = f.new(220)
    f.clauses += [[x * rng.choice((-1, 1)) for x in rng.sample(xs, 3)] for _ in range(937)]


def colouring(f: Formula, rng: Random) -> None:
    """Five colours for a random graph, near the threshold."""
    nodes = [f.new(5) for _ in range(80)]
    for colours in nodes:
        f.clauses.append(colours)
        f.at_most_one(colours)
    for a, b in rng.sample(list(combinations(nodes, 2)), 520):
        f.clauses += [[-x, -y] for x, y in zip(a, b, strict=True)]


def pigeons(f: Formula, rng: Random) -> None:
    """15 pigeons, each of which may take 5 of 14 holes."""
    holes: list[list[int]] = [[] for _ in range(14)]
    for _ in range(15):
        f.clauses.append(f.new(5))
        for hole, x in zip(rng.sample(holes, 5), f.clauses[-1], strict=True):
            hole.append(x)
    for hole in holes:
        f.at_most_one(hole)


def miter(f: Formula, rng: Random) -> None:
    """Whether x * y and y * x can differ."""
    xs, ys = f.new(7), f.new(6)
    pairs = zip(f.multiply(xs, ys), f.multiply(ys, xs), strict=True)
    f.clauses.append([f.differ(a, b) for a, b in pairs])
    rng.shuffle(f.clauses)


def factoring(f: Formula, rng: Random) -> None:
    """Two factors of 17 bits for an odd number of 34."""
    number = rng.getrandbits(33) | 1 << 33 | 1
    bits = f.multiply(f.new(17), f.new(17))
    f.clauses += [[x if number >> i & 1 else -x] for i, x in enumerate(bits)]


def planning(f: Formula, rng: Random) -> None:
    """The 8-puzzle from a random position, in at most 22 moves."""
    cells = range(9)
    pairs = product(cells, cells)
    moves = [(a, b) for a, b in pairs if abs(a // 3 - b // 3) + abs(a % 3 - b % 3) == 1]
    board = [f.new(9) for _ in cells]  # by cell and tile; tile 0 is the gap
    f.clauses += [[board[cell][tile]] for cell, tile in enumerate(rng.sample(cells, 9))]
    for _ in range(22):
        after, actions = [f.new(9) for _ in cells], f.new(len(moves))
        f.at_most_one(actions)
        for action, (a, b) in zip(actions, moves, strict=True):
            f.clauses += [[-action, board[a][0]], [-action, after[b][0]]]
            f.clauses += [[-action, -board[b][tile], after[a][tile]] for tile in cells]
        for cell in cells:
            f.at_most_one(after[cell])
            touching = [x for x, move in zip(actions, moves, strict=True) if cell in move]
            f.clauses += [[-board[cell][tile], after[cell][tile], *touching] for tile in cells]
        board = after
    f.clauses += [[board[cell][cell]] for cell in cells]


def quasigroup(f: Formula, rng: Random) -> None:
    """A Latin square of order 33 with 40% of its cells blank; it has a solution."""
    n = 33
    square = [[(i + j) % n for j in range(n)] for i in range(n)]
    for _ in range(20 * n):  # switch two rows along a cycle, and transpose
        (a, b), j = rng.sample(square, 2), rng.randrange(n)
        first = a[j]
        while True:
            following = a.index(b[j]) if b[j] != first else -1
            a[j], b[j] = b[j], a[j]
            if (j := following) < 0:
                break
        square = [[row.index(v) for row in square] for v in range(n)]
    blank = set(rng.sample(list(product(range(n), repeat=2)), 2 * n * n // 5))
    in_row = {(i, square[i][j]) for i, j in blank}
    in_column = {(j, square[i][j]) for i, j in blank}
    groups: dict[tuple[str, int, int], list[int]] = {}
    for (i, j), v in product(sorted(blank), range(n)):
        if (i, v) in in_row and (j, v) in in_column:
            (x,) = f.new(1)
            for key in ("cell", i, j), ("row", i, v), ("column", j, v):
                groups.setdefault(key, []).append(x)
    for group in groups.values():
        f.clauses.append(group)
        f.at_most_one(group)


KINDS: dict[str, Callable[[Formula, Random], None]] = {
    kind.__name__: kind
    for kind in (random_3sat, colouring, pigeons, miter, factoring, planning, quasigroup)
}


@dataclass
class Run:
    status: str
    seconds: float
    conflicts: int

    @property
    def solved(self) -> bool:
        return self.status != "UNKNOWN"

    def __str__(self) -> str:
        rate = self.conflicts / max(self.seconds, 1e-3)
        return f"{self.status[:5]:5} {self.seconds:6.2f} s {self.conflicts:8} {rate:7.0f}/s"


def field(pattern: str, output: str, default: str) -> str:
    match = re.search(pattern, output, re.M)
    return match[1] if match else default


def run_xsolve(path: Path, limit: int, options: list[str]) -> Run:
    command = [sys.executable, "-m", "xsolve", str(path), "--time", str(limit), *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if "d SEARCH TIME" not in done.stdout:
        sys.exit(f"xsolve failed: {done.stdout}{done.stderr}")
    status = field(r"^s (\w+)", done.stdout, "UNKNOWN")
    seconds = limit if status == "UNKNOWN" else field(r"^d SEARCH TIME (\S+)", done.stdout, "0")
    return Run(status, float(seconds), int(field(r"^d FAILURES (\d+)", done.stdout, "0")))


def run_cadical(path: Path, limit: int) -> Run:
    start = time.perf_counter()
    command = ["cadical", "-n", "-t", str(limit), str(path)]
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    seconds, conflicts = time.perf_counter() - start, field(r"^c conflicts: +(\d+)", output, "0")
    return Run(field(r"^s (\w+)", output, "UNKNOWN"), seconds, int(conflicts))


def compare(formula: Formula, limit: int, options: list[str]) -> tuple[Run, Run]:
    with tempfile.TemporaryDirectory() as folder:
        xml, cnf = Path(folder, "formula.xml"), Path(folder, "formula.cnf")
        xml.write_text(formula.xcsp3())
        cnf.write_text(formula.dimacs())
        return run_xsolve(xml, limit, options), run_cadical(cnf, limit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--time", type=int, default=10, help="seconds for each run")
    parser.add_argument("--seeds", type=int, default=2, help="instances of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("options", nargs="*", default=USUAL_OPTIONS)
    args = parser.parse_args()
    if not shutil.which("cadical"):
        sys.exit("cadical was not found; on Debian: apt install cadical")
    print(f"{'':14} {'xsolve: time, conflicts':33} | CaDiCaL")
    pairs = []
    for kind, seed in product(args.kinds, range(args.first_seed, args.first_seed + args.seeds)):
        KINDS[kind](formula := Formula(), Random(seed))
        ours, theirs = compare(formula, args.time, args.options)
        print(f"{kind:11} {seed:2} {ours} | {theirs}", flush=True)
        if ours.solved and theirs.solved and ours.status != theirs.status:
            sys.exit("the answers differ")
        pairs.append((ours, theirs))
    solved = [sum(run.solved for run in runs) for runs in zip(*pairs, strict=True)]
    totals = [sum(run.seconds for run in runs) for runs in zip(*pairs, strict=True)]
    ratios = [max(a.seconds, SHORTEST_TIME) / max(b.seconds, SHORTEST_TIME) for a, b in pairs]
    print(f"solved: {solved[0]} and {solved[1]} of {len(pairs)}")
    print(f"total time: {totals[0]:.1f} s and {totals[1]:.1f} s")
    print(f"xsolve's time over CaDiCaL's, geometric mean: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
