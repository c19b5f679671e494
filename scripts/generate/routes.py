"""Writes one delivery problem in three ways, and with side constraints.

Vans of one capacity leave a depot, and serve each customer once at the least total distance. The
side constraints limit the length of a route, and keep some pairs of customers in different vans.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from random import Random

from scripts.generate.samples import array, element, group, instance, leaf, tuples, words
from scripts.generate.writing import command

CUSTOMERS = 80


@dataclass
class Deliveries:
    """Place 0 is the depot."""

    distances: list[list[int]]
    demands: list[int]
    vans: int
    capacity: int
    longest: int | None
    rivals: list[tuple[int, int]]

    @property
    def places(self) -> list[int]:
        """Of the nodes of a circuit, which has a copy of the depot for each van."""
        return [0] * self.vans + list(range(1, len(self.demands)))


def draw(rng: Random, customers: int, has_sides: bool) -> Deliveries:
    points = [(50, 50)] + [(rng.randint(0, 100), rng.randint(0, 100)) for _ in range(customers)]
    distances = [[round(math.dist(a, b)) for b in points] for a in points]
    demands = [0] + [rng.randint(1, 19) for _ in range(customers)]
    vans = math.ceil(sum(demands) / 85)
    if not has_sides:
        return Deliveries(distances, demands, vans, 100, None, [])
    pairs = sorted(combinations(range(1, customers + 1), 2), key=lambda p: distances[p[0]][p[1]])
    return Deliveries(
        distances, demands, vans, 100, 170, rng.sample(pairs[:customers], customers // 5)
    )


def holds(template: str, rows: list[tuple[object, ...]], note: str) -> str:
    return group(leaf("intension", template), rows, note)


def _circuit(data: Deliveries) -> tuple[list[str], list[str]]:
    """The variables and the constraints that both models with successors have."""
    n, places = len(data.places), data.places
    variables = [
        array("next", [n], f"0..{n - 1}", f"nodes 0 to {data.vans - 1} are copies of the depot"),
        array("leg", [n], f"0..{max(map(max, data.distances))}", "the distance to the next node"),
        array("load", [n], f"0..{data.capacity}", "what the van has delivered so far"),
    ]
    constraints = [
        leaf("circuit", "next[]"),
        holds("ne(%0,%1)", [(f"next[{i}]", i) for i in range(n)], "every node is visited"),
    ]
    for i, place in enumerate(places):
        row = words(data.distances[place][other] for other in places)
        constraints.append(element("element", list=row, index=f"next[{i}]", value=f"leg[{i}]"))
    if data.longest:
        variables.append(array("driven", [n], f"0..{data.longest}", "the distance on arrival"))
        variables.append(array("van", [n], f"0..{data.vans - 1}", "the van at each node"))
        rivals = [[f"van[{place + data.vans - 1}]" for place in pair] for pair in data.rivals]
        constraints.append(holds("ne(%0,%1)", [*map(tuple, rivals)], "rivals do not share a van"))
        constraints.append(holds("eq(%0,%1)", [(f"van[{k}]", k) for k in range(data.vans)], ""))
    return variables, constraints


def by_elements(data: Deliveries) -> str:
    """Successors, with elements that read the quantities at the next node."""
    variables, constraints = _circuit(data)
    n, vans = len(data.places), data.vans

    def follow(name: str, domain: str, template: str, rows: list[tuple[object, ...]]) -> None:
        variables.append(array(f"next_{name}", [n], domain, f"{name} at the next node"))
        picks = [(f"next[{i}]", f"next_{name}[{i}]") for i in range(n)]
        constraints.append(
            group(element("element", list=f"{name}[]", index="%0", value="%1"), picks)
        )
        constraints.append(holds(template, [(f"next_{name}[{i}]", *rows[i]) for i in range(n)], ""))

    def carried(name: str, i: int) -> object:
        return f"{name}[{i}]" if i >= vans else 0

    loads = [(carried("load", i), data.demands[place]) for i, place in enumerate(data.places)]
    follow("load", f"0..{data.capacity}", "eq(%0,add(%1,%2))", [*loads])
    if data.longest:
        legs = [(carried("driven", i), f"leg[{i}]") for i in range(n)]
        follow("driven", f"0..{data.longest}", "eq(%0,add(%1,%2))", [*legs])
        same = [(f"van[{i}]", f"next[{i}]") for i in range(n)]
        follow("van", f"0..{vans - 1}", f"or(lt(%2,{vans}),eq(%0,%1))", [*same])
    return instance(variables, constraints, leaf("minimize", "leg[]", 'type="sum"'))


def by_implications(data: Deliveries) -> str:
    """Successors, with an implication for each arc."""
    variables, constraints = _circuit(data)
    places, vans = data.places, data.vans
    arcs = [(i, j) for i in range(len(places)) for j in range(vans, len(places)) if i != j]
    adds = "imp(eq(%0,%1),le(add(%2,%3),%4))"
    loads = [
        (f"next[{i}]", j, f"load[{i}]", data.demands[places[j]], f"load[{j}]") for i, j in arcs
    ]
    constraints.append(holds(adds, [*loads], "loads add up"))
    if data.longest:
        legs = [
            (f"next[{i}]", j, f"driven[{i}]", data.distances[places[i]][places[j]], f"driven[{j}]")
            for i, j in arcs
        ]
        back = [(f"next[{i}]", f"driven[{i}]", data.distances[p][0]) for i, p in enumerate(places)]
        same = [(f"next[{i}]", j, f"van[{i}]", f"van[{j}]") for i, j in arcs]
        constraints += [
            holds(adds, [*legs], "distances add up"),
            holds(f"imp(lt(%0,{vans}),le(add(%1,%2),{data.longest}))", [*back], "the way back"),
            holds("imp(eq(%0,%1),eq(%2,%3))", [*same], "a route has one van"),
        ]
    return instance(variables, constraints, leaf("minimize", "leg[]", 'type="sum"'))


def by_positions(data: Deliveries) -> str:
    """A row of stops for each van, which ends in visits to the depot."""
    customers, vans = len(data.demands) - 1, range(data.vans)
    width = max(
        k for k in range(customers + 1) if sum(sorted(data.demands[1:])[:k]) <= data.capacity
    )
    cells = [(v, k) for v in vans for k in range(width)]
    stops = [[f"stop[{v}][{k}]" for k in range(width)] for v in vans]
    variables = [
        array("stop", [data.vans, width], f"0..{customers}", "the stops of each van"),
        array("demand", [data.vans, width], f"0..{max(data.demands)}", "at each stop"),
        array("leg", [data.vans, width + 1], f"0..{max(map(max, data.distances))}", "to each stop"),
    ]
    once = {"values": words(range(1, customers + 1)), "occurs": f"1x{customers}"}
    legs = [(*pair, f"leg[{v}][{k}]") for v in vans for k, pair in enumerate(pairwise(stops[v]), 1)]
    ends = [(stops[v][k], f"leg[{v}][{leg}]") for v in vans for k, leg in ((0, 0), (-1, width))]
    constraints = [
        element("cardinality", list="stop[][]", **once),
        holds("imp(eq(%0,0),eq(%1,0))", [p for row in stops for p in pairwise(row)], "no gaps"),
        group(
            element("element", list=words(data.demands), index="%0", value="%1"),
            [(f"stop[{v}][{k}]", f"demand[{v}][{k}]") for v, k in cells],
        ),
        group(element("element", matrix=tuples(data.distances), index="%0 %1", value="%2"), legs),
        group(element("element", list=words(data.distances[0]), index="%0", value="%1"), ends),
    ]
    limits = {"demand": data.capacity} | ({"leg": data.longest} if data.longest else {})
    for name, limit in limits.items():
        total = element("sum", list="%...", condition=f"(le,{limit})")
        constraints.append(group(total, [[f"{name}[{v}][]"] for v in vans]))
    for a, b in data.rivals:
        either = element("count", list="%...", values=f"{a} {b}", condition="(le,1)")
        constraints.append(group(either, [[f"stop[{v}][]"] for v in vans]))
    return instance(variables, constraints, leaf("minimize", "leg[][]", 'type="sum"'))


def instances() -> Iterator[tuple[str, str]]:
    for has_sides in (False, True):
        data = draw(Random(0), CUSTOMERS, has_sides)
        for model in (by_elements, by_implications, by_positions):
            yield f"routes-{model.__name__.removeprefix('by_')}{'-sides' * has_sides}", model(data)


if __name__ == "__main__":
    command(__doc__, instances)()
