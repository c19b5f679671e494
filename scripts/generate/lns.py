"""Writes scheduling, packing and routing instances too large to prove, always the same ones."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import dist
from random import Random

from scripts.generate.writing import command
from tests.linear_models import array, words


def instance(variables: list[str], constraints: list[str], kind: str, terms: str) -> str:
    lines = ['<instance format="XCSP3" type="COP">', "<variables>", *variables, "</variables>"]
    lines += ["<constraints>", *constraints, "</constraints>", "<objectives>"]
    lines += [f'<minimize type="{kind}"> {terms} </minimize>']
    return "\n".join([*lines, "</objectives>", "</instance>", ""])


def unary(tasks: list[int], lengths: list[int]) -> str:
    origins = f"<origins> {words(f's[{i}]' for i in tasks)} </origins>"
    sizes = f"<lengths> {words(lengths[i] for i in tasks)} </lengths>"
    return f"<noOverlap> {origins} {sizes} </noOverlap>"


def before(i: int, j: int, lengths: list[int]) -> str:
    return f"<intension> le(add(s[{i}],{lengths[i]}),s[{j}]) </intension>"


def cumulative(lengths: list[int], heights: Iterable[int], limit: int) -> str:
    sizes = f"<lengths> {words(lengths)} </lengths> <heights> {words(heights)} </heights>"
    condition = f"<condition> (le,{limit}) </condition>"
    return f"<cumulative> <origins> s[] </origins> {sizes} {condition} </cumulative>"


def schedule(lengths: list[int], constraints: list[str]) -> str:
    """The shortest one is wanted."""
    ends = words(f"add(s[{i}],{length})" for i, length in enumerate(lengths))
    return instance([array("s", 0, sum(lengths), len(lengths))], constraints, "maximum", ends)


def open_shop(random: Random, n: int) -> str:
    """Every job and machine has the same load, as in Guéret and Prins's instances."""
    lengths = [1000 // n] * (n * n)
    for _ in range(n**3):
        (a, b), (c, d) = random.sample(range(n), 2), random.sample(range(n), 2)
        moved = random.randrange(min(lengths[a * n + c], lengths[b * n + d]))
        for job, machine, sign in ((a, c, -1), (b, d, -1), (a, d, 1), (b, c, 1)):
            lengths[job * n + machine] += sign * moved
    jobs = [unary([job * n + k for k in range(n)], lengths) for job in range(n)]
    machines = [unary([k * n + machine for k in range(n)], lengths) for machine in range(n)]
    return schedule(lengths, jobs + machines)


def job_shop(random: Random, jobs: int, machines: int) -> str:
    lengths = [random.randint(1, 99) for _ in range(jobs * machines)]
    used = [machine for _ in range(jobs) for machine in random.sample(range(machines), machines)]
    chains = [before(i, i + 1, lengths) for i in range(len(used)) if (i + 1) % machines]
    tasks = [[i for i, each in enumerate(used) if each == machine] for machine in range(machines)]
    return schedule(lengths, chains + [unary(each, lengths) for each in tasks])


def one_resource(random: Random, n: int) -> str:
    lengths = [random.randint(1, 20) for _ in range(n)]
    return schedule(lengths, [cumulative(lengths, [random.randint(1, 10) for _ in range(n)], 20)])


def project(random: Random, n: int) -> str:
    lengths = [random.randint(1, 10) for _ in range(n)]
    pairs = [(i, i + random.randint(1, 30)) for i in range(n) for _ in range(2)]
    needs = [[random.randint(0, 10) for _ in range(n)] for _ in range(4)]
    orders = [before(i, j, lengths) for i, j in pairs if j < n]
    return schedule(lengths, orders + [cumulative(lengths, each, 25) for each in needs])


def bin_packing(random: Random, n: int) -> str:
    """Sizes as in Falkenauer's uniform instances."""
    sizes = words(random.randint(20, 100) for _ in range(n))
    condition = "<condition> (le,150) </condition>"
    packing = f"<binPacking> <list> x[] </list> <sizes> {sizes} </sizes> {condition} </binPacking>"
    return instance([array("x", 0, n * 3 // 5, n)], [packing], "nValues", "x[]")


def tour(random: Random, n: int) -> str:
    cities = [(random.randint(0, 1000), random.randint(0, 1000)) for _ in range(n)]
    constraints = ["<circuit> x[] </circuit>"]
    for i, city in enumerate(cities):
        costs = f"<list> {words(round(dist(city, other)) for other in cities)} </list>"
        constraints += [
            f"<intension> ne(x[{i}],{i}) </intension>",
            f"<element> {costs} <index> x[{i}] </index> <value> d[{i}] </value> </element>",
        ]
    return instance([array("x", 0, n - 1, n), array("d", 0, 1500, n)], constraints, "sum", "d[]")


FAMILIES = {
    "open-shop": (open_shop, [(10,), (15,)]),
    "job-shop": (job_shop, [(20, 15), (30, 20)]),
    "one-resource": (one_resource, [(200,), (1600,)]),
    "project": (project, [(120,), (500,)]),
    "bin-packing": (bin_packing, [(200,), (500,)]),
    "tour": (tour, [(100,), (300,)]),
}


def instances() -> Iterator[tuple[str, str]]:
    for family, (generate, sizes) in FAMILIES.items():
        for size in sizes:
            name = "-".join([family, *map(str, size)])
            yield name, generate(Random(name), *size)


if __name__ == "__main__":
    command(__doc__, instances)()
