"""Four families of nearly linear optimisation instances, as XCSP3 text."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random


def words(items: Iterable[object]) -> str:
    return " ".join(map(str, items))


def array(name: str, low: int, high: int, *sizes: int) -> str:
    size = "".join(f"[{each}]" for each in sizes)
    return f'<array id="{name}" size="{size}"> {low}..{high} </array>'


def weighted(terms: str, coefficients: Iterable[int] | None) -> str:
    weights = f" <coeffs> {words(coefficients)} </coeffs>" if coefficients else ""
    return f"<list> {terms} </list>{weights}"


def total(terms: str, op: str, limit: int, coefficients: Iterable[int] | None = None) -> str:
    return f"<sum> {weighted(terms, coefficients)} <condition> ({op},{limit}) </condition> </sum>"


def instance(
    variables: list[str], constraints: list[str], sense: str, terms: str, costs: list[int]
) -> str:
    lines = ['<instance format="XCSP3" type="COP">', "<variables>", *variables, "</variables>"]
    lines += ["<constraints>", *constraints, "</constraints>", "<objectives>"]
    lines += [f'<{sense} type="sum"> {weighted(terms, costs)} </{sense}>']
    return "\n".join([*lines, "</objectives>", "</instance>", ""])


def knapsack(random: Random, rows: int, items: int) -> str:
    """Profits follow weights, as in Chu and Beasley's instances. A quarter of the weight fits."""
    weights = [[random.randint(1, 1000) for _ in range(items)] for _ in range(rows)]
    profits = [
        sum(column) // rows + random.randint(0, 500) for column in zip(*weights, strict=True)
    ]
    constraints = [total("x[]", "le", sum(row) // 4, row) for row in weights]
    return instance([array("x", 0, 1, items)], constraints, "maximize", "x[]", profits)


def partitioning(random: Random, elements: int, sets: int) -> str:
    """Like crew pairings, each set holds a few elements close in time. Five partitions exist."""
    subsets: list[list[int]] = []
    for _ in range(5):
        order = sorted(range(elements), key=lambda e: e + random.uniform(0, 20))
        while order:
            size = random.randint(2, 6)
            subsets.append(order[:size])
            order = order[size:]
    while len(subsets) < sets:
        start = random.randint(-10, elements - 10)
        window = range(max(start, 0), min(start + 20, elements))
        subsets.append(random.sample(window, random.randint(2, 6)))
    random.shuffle(subsets)
    holders: list[list[str]] = [[] for _ in range(elements)]
    for j, subset in enumerate(subsets):
        for element in subset:
            holders[element].append(f"x[{j}]")
    costs = [100 + 40 * len(subset) + random.randint(0, 200) for subset in subsets]
    constraints = [total(words(each), "eq", 1) for each in holders]
    return instance([array("x", 0, 1, len(subsets))], constraints, "minimize", "x[]", costs)


def cutting_stock(random: Random, widths: int, most: int) -> str:
    """Kantorovich's model: x[r][i] pieces of width i are cut from roll r, if it is used."""
    sizes = sorted(random.sample(range(15, 60), widths), reverse=True)
    demands = [random.randint(1, most) for _ in sizes]
    rooms: list[int] = []
    for size, demand in zip(sizes, demands, strict=True):  # first fit bounds the rolls
        for _ in range(demand):
            roll = next((r for r, room in enumerate(rooms) if room >= size), len(rooms))
            rooms += [120] * (roll == len(rooms))
            rooms[roll] -= size
    rolls = len(rooms) + 2
    constraints = [total(f"x[][{i}]", "ge", demand) for i, demand in enumerate(demands)]
    constraints += [total(f"x[{r}][] used[{r}]", "le", 0, [*sizes, -120]) for r in range(rolls)]
    constraints += ["<ordered> <list> used[] </list> <operator> ge </operator> </ordered>"]
    variables = [array("x", 0, most, rolls, widths), array("used", 0, 1, rolls)]
    return instance(variables, constraints, "minimize", "used[]", [1] * rolls)


def p_median(random: Random, points: int, medians: int) -> str:
    """Each point is served by an open one, at the cost of the distance."""
    places = [complex(random.randint(0, 1000), random.randint(0, 1000)) for _ in range(points)]
    constraints = [total("open[]", "eq", medians)]
    for i, place in enumerate(places):
        distances = words(round(abs(place - other)) for other in places)
        for entries, value in (("open[]", "1"), (distances, f"cost[{i}]")):
            parts = f"<list> {entries} </list> <index> by[{i}] </index> <value> {value} </value>"
            constraints.append(f"<element> {parts} </element>")
    variables = [array("open", 0, 1, points), array("by", 0, points - 1, points)]
    variables.append(array("cost", 0, 1415, points))
    return instance(variables, constraints, "minimize", "cost[]", [1] * points)
