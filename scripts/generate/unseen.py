"""Writes one instance each of twelve families, always the same ones. They are for confirming a
change to the portfolio, so never tune on them.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from random import Random

from scripts.generate.lns import before, schedule, unary
from scripts.generate.writing import command
from tests.linear_models import array, instance, total, weighted, words


def holds(expression: str) -> str:
    return f"<intension> {expression} </intension>"


def graph(random: Random, n: int, edges: int) -> list[tuple[int, int]]:
    return sorted(random.sample(list(combinations(range(n), 2)), edges))


def numbers(random: Random, count: int, low: int, high: int) -> list[int]:
    return [random.randint(low, high) for _ in range(count)]


def max_cut(random: Random, n: int = 150) -> str:
    cut = [f"ne(x[{i}],x[{j}])" for i, j in graph(random, n, 6 * n)]
    weights = numbers(random, len(cut), 1, 9)
    return instance([array("x", 0, 1, n)], [holds("eq(x[0],0)")], "maximize", words(cut), weights)


def partition(random: Random, n: int = 120, parts: int = 4) -> str:
    """Of a graph, into equal parts with few edges between them."""
    cut = [f"ne(x[{i}],x[{j}])" for i, j in graph(random, n, 3 * n)]
    sizes = f"<values> {words(range(parts))} </values> <occurs> {n // parts}x{parts} </occurs>"
    equal = f"<cardinality> <list> x[] </list> {sizes} </cardinality>"
    return instance([array("x", 0, parts - 1, n)], [equal], "minimize", words(cut), [])


def sum_colouring(random: Random, n: int = 100) -> str:
    edges = [holds(f"ne(x[{i}],x[{j}])") for i, j in graph(random, n, 12 * n)]
    return instance([array("x", 1, 20, n)], edges, "minimize", "x[]", [])


def dominating_set(random: Random, n: int = 400) -> str:
    near = [[i] for i in range(n)]
    for i, j in graph(random, n, 5 * n):
        near[i].append(j)
        near[j].append(i)
    covers = [total(words(f"x[{i}]" for i in vertices), "ge", 1) for vertices in near]
    return instance([array("x", 0, 1, n)], covers, "minimize", "x[]", numbers(random, n, 5, 10))


def linear_ordering(random: Random, n: int = 35) -> str:
    ahead = [f"lt(x[{i}],x[{j}])" for i, j in combinations(range(n), 2)]
    gains = [random.choice([-1, 1]) * gain for gain in numbers(random, len(ahead), 1, 50)]
    distinct = ["<allDifferent> x[] </allDifferent>"]
    return instance([array("x", 0, n - 1, n)], distinct, "maximize", words(ahead), gains)


def closest_string(random: Random, strings: int = 30, length: int = 120) -> str:
    constraints = []
    for _ in range(strings):
        letters = enumerate(numbers(random, length, 0, 3))
        differences = weighted(words(f"ne(x[{i}],{letter})" for i, letter in letters), None)
        constraints.append(f"<sum> {differences} <condition> (le,d[0]) </condition> </sum>")
    variables = [array("x", 0, 3, length), array("d", 0, length, 1)]
    return instance(variables, constraints, "minimize", "d[]", [])


def quadratic_knapsack(random: Random, n: int = 100) -> str:
    pairs = [f"mul(x[{i}],x[{j}])" for i, j in graph(random, n, 12 * n)]
    sizes, gains = numbers(random, n, 1, 50), numbers(random, len(pairs), 1, 100)
    fits = total("x[]", "le", sum(sizes) // 3, sizes)
    return instance([array("x", 0, 1, n)], [fits], "maximize", words(pairs), gains)


def assignment(random: Random, agents: int = 8, jobs: int = 80) -> str:
    """Generalised: a job costs less where it takes more room."""
    sizes = [numbers(random, jobs, 1, 100) for _ in range(agents)]
    costs = [111 - size + random.randint(-10, 10) for row in sizes for size in row]
    constraints = [total(f"x[][{j}]", "eq", 1) for j in range(jobs)]
    for a, row in enumerate(sizes):
        constraints.append(total(f"x[{a}][]", "le", sum(row) * 4 // (5 * agents), row))
    return instance([array("x", 0, 1, agents, jobs)], constraints, "minimize", "x[][]", costs)


def max_sat(random: Random, n: int = 150) -> str:
    clauses = [
        ",".join(f"eq(x[{i}],{random.randint(0, 1)})" for i in random.sample(range(n), 3))
        for _ in range(7 * n)
    ]
    broken = words(f"not(or({clause}))" for clause in clauses)
    weights = numbers(random, len(clauses), 1, 20)
    return instance(
        [array("x", 0, 1, n)], [total("x[]", "le", n // 2)], "minimize", broken, weights
    )


def tardiness(random: Random, n: int = 50) -> str:
    """Weighted, on one machine."""
    lengths = numbers(random, n, 1, 100)
    end = sum(lengths)
    dues = numbers(random, n, end // 5, 3 * end // 5)
    late = words(f"max(0,add(s[{i}],{lengths[i] - dues[i]}))" for i in range(n))
    machine = [unary(list(range(n)), lengths)]
    return instance([array("s", 0, end, n)], machine, "minimize", late, numbers(random, n, 1, 10))


def flow_shop(random: Random, jobs: int = 20, machines: int = 10) -> str:
    lengths = numbers(random, jobs * machines, 1, 99)
    tasks = range(len(lengths))
    constraints = [before(t, t + 1, lengths) for t in tasks if (t + 1) % machines]
    constraints += [unary(list(tasks[m::machines]), lengths) for m in range(machines)]
    return schedule(lengths, constraints)


def progression_free(random: Random, n: int = 150) -> str:
    """Heavy numbers, no three of which are evenly spaced."""
    triples = [(i, i + d, i + 2 * d) for i in range(n) for d in range(1, (n - i + 1) // 2)]
    constraints = [total(words(f"x[{i}]" for i in triple), "le", 2) for triple in triples]
    return instance([array("x", 0, 1, n)], constraints, "maximize", "x[]", numbers(random, n, 5, 9))


FAMILIES = (
    *(max_cut, partition, sum_colouring, dominating_set, linear_ordering, closest_string),
    *(quadratic_knapsack, assignment, max_sat, tardiness, flow_shop, progression_free),
)


def instances() -> Iterator[tuple[str, str]]:
    for generate in FAMILIES:
        name = generate.__name__.replace("_", "-")
        yield name, generate(Random(name))


if __name__ == "__main__":
    command(__doc__, instances)()
