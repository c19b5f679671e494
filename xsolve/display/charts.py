"""The tasks and the routes of a solution, where `structure/` recognises some in its model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xsolve.engine.network import Network
from xsolve.flat.atoms import Integers, equals, variable_of, view_of
from xsolve.flat.model import FlatModel
from xsolve.options import Options
from xsolve.posting import post
from xsolve.structure.orders import routes_of
from xsolve.structure.orders.routes import Routes, RoutesByPosition, RoutesBySuccessor
from xsolve.structure.schedules import schedule_of
from xsolve.structure.schedules.model import NO_CHOICE, Schedule, Task


class Bar(NamedTuple):
    #: That of its start variable.
    name: str
    start: int
    end: int
    height: int
    #: Tasks that precedences link have the same number.
    job: int


class Resource(NamedTuple):
    bars: list[Bar]
    #: None for a machine, which does one task at a time.
    capacity: int | None


class Stop(NamedTuple):
    node: int
    #: By name: the model's variables that follow the route, or else the load so far.
    levels: dict[str, int]


class Route(NamedTuple):
    stops: list[Stop]
    #: For each capacity: the total demand, and the limit.
    loads: list[tuple[int, int]]


def charts_of(flat: FlatModel, values: Sequence[int]) -> tuple[list[Resource], list[Route]]:
    """Given a solution of the instance, and its flat model before presolve."""
    schedule, routes = schedule_of(flat), routes_of(flat)
    if not schedule and not routes:
        return [], []
    full = _with_auxiliaries(flat, values)
    resources = list(_resources(flat, schedule, full)) if schedule else []
    if not any(resource.bars for resource in resources):
        resources = []
    return resources, _routes(flat, routes, full) if routes else []


def _with_auxiliaries(flat: FlatModel, values: Sequence[int]) -> Integers:
    network = Network()
    post(flat, Options(), network)
    for i, value in enumerate(values):
        network.restrict(equals(view_of(i), value))
    network.settle()
    return np.array([network.store.bounds(view_of(i))[0] for i in range(len(flat.domains))])


def _name(flat: FlatModel, variable: int) -> str:
    return flat.instance.variables[variable].name if variable < flat.n_declared else ""


def _resources(flat: FlatModel, schedule: Schedule, values: Integers) -> Iterator[Resource]:
    modes = {NO_CHOICE: 0}
    for number, choice in schedule.choices.items():
        modes[number] = int((choice.modes == values[list(choice.variables)]).all(axis=1).argmax())
    jobs = _jobs(schedule)

    def bars(tasks: Iterable[Task]) -> list[Bar]:
        present = (task for task in tasks if modes[task.option.choice] == task.option.mode)
        starts = ((task, x := task.option.start, int(values[x])) for task in present)
        found = (Bar(_name(flat, x), at, at + t.length, t.height, jobs[x]) for t, x, at in starts)
        return sorted(found, key=lambda bar: bar.start)

    for machine in schedule.machines:
        yield Resource(bars(machine.tasks), None)
    for cumulative in schedule.cumulatives:
        if present := bars(cumulative.tasks):
            yield Resource(present, cumulative.capacity.at(modes))


def _jobs(schedule: Schedule) -> dict[int, int]:
    """For each task's start, its component in the graph of the precedences between tasks."""
    tasks = [task for each in schedule.machines for task in each.tasks]
    tasks += [task for each in schedule.cumulatives for task in each.tasks]
    linked: dict[int, list[int]] = {x: [] for x in sorted(task.option.start for task in tasks)}
    for before, after, _ in schedule.precedences:
        if before in linked and after in linked:
            linked[before].append(after)
            linked[after].append(before)
    jobs: dict[int, int] = {}
    for job, first in enumerate(x for x in linked if x not in jobs):
        stack = [first]
        while stack:
            if (x := stack.pop()) not in jobs:
                jobs[x] = job
                stack += linked[x]
    return jobs


def _routes(flat: FlatModel, routes: Routes, values: Integers) -> list[Route]:
    legs: list[list[int]] = []
    for node in routes.tour_in(values):
        if routes.is_depot[node] or not legs:
            legs.append([])
        legs[-1].append(node)
    capacities = list(routes.capacities())
    found = []
    for nodes in legs:
        totals = [np.cumsum(capacity.demands[nodes]).tolist() for capacity in capacities]
        stops = []
        for k, node in enumerate(nodes):
            if (label := _label(routes, node)) is not None:
                so_far = {"load": totals[0][k]} if totals else {}
                levels = _levels(flat, routes, node, values) or so_far
                # What a model keeps at a depot may be about the route that ends there.
                stops.append(Stop(label, {} if routes.is_depot[node] else levels))
        if not routes.is_depot[nodes].all():
            loads = [
                (total[-1], each.limit) for total, each in zip(totals, capacities, strict=True)
            ]
            found.append(Route(stops, loads))
    return found


def _label(routes: Routes, node: int) -> int | None:
    """The value by which the model calls a node. Routes by position have none for the depot."""
    if isinstance(routes, RoutesByPosition):
        return routes.values[node] if node < len(routes.values) else None
    assert isinstance(routes, RoutesBySuccessor)
    return routes.first + node


def _levels(flat: FlatModel, routes: Routes, node: int, values: Integers) -> dict[str, int]:
    held = (variable_of(each.views[node]) for each in routes.quantities if node in each.views)
    return {name.partition("[")[0]: int(values[x]) for x in held if (name := _name(flat, x))}
