"""Writes the sample instances of instances/. The output is the same at every run."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, product
from pathlib import Path

from scripts.generate.writing import command

SAMPLES = Path(__file__).parents[2] / "instances"


def words(items: Iterable[object]) -> str:
    return " ".join(map(str, items))


def tuples(rows: Iterable[Iterable[object]]) -> str:
    return "".join(f"({','.join(map(str, row))})" for row in rows)


def leaf(tag: str, text: object, attributes: str = "") -> str:
    return f"<{tag}{attributes and ' '}{attributes}> {text} </{tag}>"


def nest(tag: str, children: Iterable[str], attributes: str = "") -> str:
    inside = "\n".join(children).replace("\n", "\n  ")
    return f"<{tag}{attributes and ' '}{attributes}>\n  {inside}\n</{tag}>"


def element(tag: str, attributes: str = "", /, **parts: object) -> str:
    return nest(tag, [leaf(name, text) for name, text in parts.items()], attributes)


def group(template: str, rows: Iterable[Iterable[object]], note: str = "") -> str:
    members = [leaf("args", words(row)) for row in rows]
    return nest("group", [template, *members], note and f'note="{note}"')


def array(name: str, shape: list[int], domain: str, note: str) -> str:
    size = "".join(f"[{length}]" for length in shape)
    return leaf("array", domain, f'id="{name}" size="{size}" note="{note}"')


def instance(variables: list[str], constraints: list[str], objective: str = "") -> str:
    sections = [nest("variables", variables), nest("constraints", constraints)]
    if objective:
        sections.append(nest("objectives", [objective]))
    return nest("instance", sections, f'format="XCSP3" type="{"COP" if objective else "CSP"}"')


def queens(_: random.Random, n: int = 8) -> str:
    """Place 8 queens so that none attacks another."""
    diagonals = [words(f"{op}(q[{i}],{i})" for i in range(n)) for op in ("add", "sub")]
    return instance(
        [array("q", [n], f"0..{n - 1}", "the column of the queen of each row")],
        [leaf("allDifferent", terms) for terms in ("q[]", *diagonals)],
    )


def sudoku(rng: random.Random) -> str:
    """Complete a Sudoku grid."""
    digits = rng.sample(range(1, 10), 9)
    clues = sorted(rng.sample(list(product(range(9), repeat=2)), 28))
    boxes = [[f"x[{i}..{i + 2}][{j}..{j + 2}]"] for i, j in product((0, 3, 6), repeat=2)]
    return instance(
        [array("x", [9, 9], "1..9", "the digit of each cell")],
        [
            element("allDifferent", matrix="x[][]"),
            group(leaf("allDifferent", "%..."), boxes),
            element(
                "instantiation",
                list=words(f"x[{i}][{j}]" for i, j in clues),
                values=words(digits[(3 * i + i // 3 + j) % 9] for i, j in clues),
            ),
        ],
    )


def magic_square(_: random.Random, n: int = 5) -> str:
    """Fill a 5 by 5 square with 1..25 so that rows, columns and diagonals have one sum."""
    lines = [[f"x[{i}][]"] for i in range(n)] + [[f"x[][{j}]"] for j in range(n)]
    lines += [[f"x[{i}][{i}]" for i in range(n)], [f"x[{i}][{n - 1 - i}]" for i in range(n)]]
    total = element("sum", list="%...", condition=f"(eq,{n * (n * n + 1) // 2})")
    return instance(
        [array("x", [n, n], f"1..{n * n}", "the number in each cell")],
        [leaf("allDifferent", "x[][]"), group(total, lines)],
    )


def pigeons(_: random.Random, n: int = 8) -> str:
    """Put 8 pigeons in 7 holes, one per hole: there is no solution."""
    pairs = combinations([f"p[{i}]" for i in range(n)], 2)
    return instance(
        [array("p", [n], f"0..{n - 2}", "the hole of each pigeon")],
        [group(leaf("intension", "ne(%0,%1)"), pairs)],
    )


def random_tables(rng: random.Random, n: int = 20) -> str:
    """Satisfy random ternary tables, built around a hidden solution."""
    hidden = [rng.randrange(4) for _ in range(n)]
    tables = []
    for _ in range(36):
        scope = sorted(rng.sample(range(n), 3))
        rows = {*rng.sample(list(product(range(4), repeat=3)), 30), tuple(hidden[i] for i in scope)}
        names = words(f"x[{i}]" for i in scope)
        tables.append(element("extension", list=names, supports=tuples(sorted(rows))))
    return instance([array("x", [n], "0..3", "the unknowns")], tables)


def roster(_: random.Random, nurses: int = 6, days: int = 14) -> str:
    """Cover two weeks of shifts: at most 3 work days in a row, and a rest after nights."""
    arcs = [("rest", 0, "rest"), ("rest", 1, "day1"), ("rest", 2, "night1")]
    for kind, k in product(("day", "night"), (1, 2, 3)):
        arcs.append((f"{kind}{k}", 0, "rest"))
        if k < 3:
            arcs.append((f"{kind}{k}", 2, f"night{k + 1}"))
        if k < 3 and kind == "day":
            arcs.append((f"day{k}", 1, f"day{k + 1}"))
    states = words(dict.fromkeys(source for source, _, _ in arcs))
    rules = element("regular", list="%...", transitions=tuples(arcs), start="rest", final=states)
    cover = element("cardinality", list="%...", values="1 2", occurs="2..3 1..2")
    nights = element("count", list="%...", values=2, condition="(in,2..4)")
    rows = [[f"x[{i}][]"] for i in range(nurses)]
    return instance(
        [array("x", [nurses, days], "0..2", "0 is rest, 1 a day shift, 2 a night shift")],
        [
            group(rules, rows),
            group(nights, rows),
            group(cover, [[f"x[][{day}]"] for day in range(days)]),
        ],
    )


def short_staffed(_: random.Random, nurses: int = 4, days: int = 7) -> str:
    """Cover a week of shifts with four nurses who ask for leave: there is no solution."""
    cover = element("cardinality", list="%...", values="1 2", occurs="1..2 1")
    rests = element("count", list="%...", values=0, condition="(ge,2)")
    nights = [(f"x[{i}][{d}]", f"x[{i}][{d + 1}]") for i in range(nurses) for d in range(days - 1)]
    leave = {"Ada": [(0, 0), (0, 3), (0, 4)], "Ben": [(1, 3), (1, 4)], "Cy": [(2, 6)]}
    rules = [
        group(leaf("intension", "imp(eq(%0,2),eq(%1,0))"), nights, "a rest after a night"),
        group(rests, [[f"x[{i}][]"] for i in range(nurses)], "two rests a week"),
    ]
    requests = [
        group(leaf("intension", "eq(%0,0)"), [[f"x[{i}][{d}]"] for i, d in cells], name)
        for name, cells in leave.items()
    ]
    return instance(
        [array("x", [nurses, days], "0..2", "0 is rest, 1 a day shift, 2 a night shift")],
        [
            group(cover, [[f"x[][{day}]"] for day in range(days)], "both shifts are covered"),
            nest("block", rules, 'note="rules"'),
            nest("block", requests, 'note="leave"'),
        ],
    )


def jobshop(rng: random.Random, jobs: int = 9, machines: int = 9) -> str:
    """Schedule 9 jobs, each visiting 9 machines in its own order, in the least time."""
    routes = [rng.sample(range(machines), machines) for _ in range(jobs)]
    times = [[rng.randint(1, 49) for _ in range(machines)] for _ in range(jobs)]
    constraints = [
        element("ordered", list=f"s[{j}][]", lengths=words(times[j][:-1]), operator="le")
        for j in range(jobs)
    ]
    for machine in range(machines):
        steps = [(j, routes[j].index(machine)) for j in range(jobs)]
        origins = words(f"s[{j}][{k}]" for j, k in steps)
        lengths = words(times[j][k] for j, k in steps)
        constraints.append(element("noOverlap", origins=origins, lengths=lengths))
    ends = words(f"add(s[{j}][{machines - 1}],{times[j][-1]})" for j in range(jobs))
    return instance(
        [array("s", [jobs, machines], f"0..{sum(map(sum, times))}", "the start of each step")],
        constraints,
        leaf("minimize", ends, 'type="maximum"'),
    )


def flexible_shop(rng: random.Random, jobs: int = 6, steps: int = 4, machines: int = 4) -> str:
    """Schedule 6 jobs of 4 steps, each on either of two machines, in the least time."""
    tasks = [f"[{j}][{k}]" for j in range(jobs) for k in range(steps)]
    constraints = [
        element(
            "extension",
            list=f"m{task} d{task}",
            supports=tuples(
                (m, rng.randint(5, 30)) for m in sorted(rng.sample(range(machines), 2))
            ),
        )
        for task in tasks
    ]
    constraints += [
        element("ordered", list=f"s[{j}][]", lengths=f"d[{j}][0..{steps - 2}]", operator="le")
        for j in range(jobs)
    ]
    origins = tuples((f"s{task}", f"m{task}") for task in tasks)
    lengths = tuples((f"d{task}", 1) for task in tasks)
    constraints.append(element("noOverlap", origins=origins, lengths=lengths))
    ends = words(f"add(s{task},d{task})" for task in tasks[steps - 1 :: steps])
    return instance(
        [
            array("s", [jobs, steps], f"0..{30 * len(tasks)}", "the start of each step"),
            array("m", [jobs, steps], f"0..{machines - 1}", "its machine"),
            array("d", [jobs, steps], "5..30", "its length there"),
        ],
        constraints,
        leaf("minimize", ends, 'type="maximum"'),
    )


def project(rng: random.Random, n: int = 16) -> str:
    """Schedule 16 tasks with precedences and two shared resources in the least time."""
    times = [rng.randint(1, 9) for _ in range(n)]
    arcs = sorted(rng.sample(list(combinations(range(n), 2)), n))
    precedences = [(f"s[{i}]", times[i], f"s[{j}]") for i, j in arcs]
    constraints = [group(leaf("intension", "le(add(%0,%1),%2)"), precedences)]
    for _ in range(2):
        heights = words(rng.randint(0, 6) for _ in range(n))
        parts = {"origins": "s[]", "lengths": words(times), "heights": heights}
        constraints.append(element("cumulative", **parts, condition="(le,9)"))
    return instance(
        [array("s", [n], f"0..{sum(times)}", "the start of each task")],
        constraints,
        leaf("minimize", words(f"add(s[{i}],{times[i]})" for i in range(n)), 'type="maximum"'),
    )


def golomb(_: random.Random, n: int = 8) -> str:
    """Find the shortest ruler with 8 marks whose distances all differ."""
    distances = words(f"sub(m[{j}],m[{i}])" for i, j in combinations(range(n), 2))
    return instance(
        [array("m", [n], f"0..{n * n}", "the position of each mark")],
        [
            leaf("intension", "eq(m[0],0)"),
            element("ordered", list="m[]", operator="lt"),
            leaf("allDifferent", distances),
        ],
        leaf("minimize", f"m[{n - 1}]"),
    )


def knapsack(rng: random.Random, n: int = 25) -> str:
    """Choose the most valuable items that fit two capacities."""
    constraints = []
    for _ in range(2):
        weights = [rng.randint(5, 60) for _ in range(n)]
        limit = f"(le,{sum(weights) // 3})"
        constraints.append(element("sum", list="x[]", coeffs=words(weights), condition=limit))
    profits = words(rng.randint(10, 99) for _ in range(n))
    return instance(
        [array("x", [n], "0 1", "whether each item is taken")],
        constraints,
        element("maximize", 'type="sum"', list="x[]", coeffs=profits),
    )


def salesman(rng: random.Random, n: int = 12) -> str:
    """Find the shortest tour through 12 towns."""
    towns = [(rng.randrange(100), rng.randrange(100)) for _ in range(n)]
    legs = [
        element(
            "element",
            list=words(round(math.dist(town, other)) for other in towns),
            index=f"next[{i}]",
            value=f"leg[{i}]",
        )
        for i, town in enumerate(towns)
    ]
    return instance(
        [
            array("next", [n], f"0..{n - 1}", "the town after each town"),
            array("leg", [n], "1..142", "the distance to it"),
        ],
        [leaf("circuit", "next[]"), *legs],
        leaf("minimize", "leg[]", 'type="sum"'),
    )


def deliveries(rng: random.Random, n: int = 8, vans: int = 3, capacity: int = 35) -> str:
    """Serve 8 customers with up to 3 vans that each carry 35, by the shortest routes."""
    places = [(50, 50)] * vans + [(rng.randrange(100), rng.randrange(100)) for _ in range(n)]
    demands, nodes = [rng.randint(5, 15) for _ in range(n)], range(vans + n)
    legs = [
        element(
            "element",
            list=words(round(math.dist(place, other)) for other in places),
            index=f"next[{i}]",
            value=f"leg[{i}]",
        )
        for i, place in enumerate(places)
    ]
    ahead = element("element", list="load[]", index="%0", value="%1")
    served = [(f"load[{i}]", demand, f"ahead[{i}]") for i, demand in enumerate(demands, vans)]
    return instance(
        [
            array("next", [len(nodes)], f"0..{nodes[-1]}", f"nodes 0 to {vans - 1} are the depot"),
            array("leg", [len(nodes)], "0..142", "the distance to the next node"),
            array("load", [len(nodes)], f"0..{capacity}", "what the van has delivered on arrival"),
            array("ahead", [len(nodes)], f"0..{capacity}", "the load at the next node"),
        ],
        [
            leaf("circuit", "next[]"),
            group(leaf("intension", "ne(%0,%1)"), [(f"next[{i}]", i) for i in nodes]),
            *legs,
            group(ahead, [(f"next[{i}]", f"ahead[{i}]") for i in nodes]),
            element("instantiation", list=f"ahead[0..{vans - 1}]", values=f"0x{vans}"),
            group(leaf("intension", "eq(add(%0,%1),%2)"), served, "loads add up"),
        ],
        leaf("minimize", "leg[]", 'type="sum"'),
    )


def colouring(rng: random.Random, n: int = 30) -> str:
    """Colour a random graph with the fewest colours."""
    edges = sorted(rng.sample(list(combinations(range(n), 2)), 140))
    return instance(
        [array("c", [n], "0..9", "the colour of each vertex")],
        [
            group(leaf("intension", "ne(%0,%1)"), [(f"c[{i}]", f"c[{j}]") for i, j in edges]),
            leaf("precedence", "c[]", 'class="symmetry-breaking"'),
        ],
        leaf("minimize", "c[]", 'type="maximum"'),
    )


MODELS: list[Callable[[random.Random], str]] = [
    *(queens, sudoku, magic_square, pigeons, random_tables, roster, short_staffed),
    *(jobshop, flexible_shop, project, golomb, knapsack, salesman, deliveries, colouring),
]


def instances() -> Iterator[tuple[str, str]]:
    for model in MODELS:
        text = f"<!-- {model.__doc__} -->\n{model(random.Random(1))}\n"
        yield model.__name__.replace("_", "-"), text


if __name__ == "__main__":
    command(__doc__, instances, SAMPLES)()
