"""Names the first step that loses a known solution.

OUTPUT holds the solution, as a solver printed it or as a bare <instantiation>. Any build follows it
through flattening and presolve. The debug build (scripts/debug/sanitize.sh) goes on through
search, with the settings, which are keywords of `xsolve.solve`.
"""

import contextlib
import json
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import click
import numpy as np

from xsolve.engine import stepper
from xsolve.engine.debug_solution import DebugSolution
from xsolve.engine.network import Network
from xsolve.errors import InstanceError, OptionError
from xsolve.flat.atoms import Integers, at_most, equals, plain, value_of, view_of
from xsolve.flat.model import FlatModel
from xsolve.flatten import flatten
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance
from xsolve.options import Options, parse_options
from xsolve.portfolio.members import schedulers_for
from xsolve.portfolio.networks import Setting
from xsolve.portfolio.shared import Incumbent, SharedState
from xsolve.posting import post
from xsolve.posting.problem import Problem
from xsolve.presolve import Keeps, Task, presolve
from xsolve.presolve.rule import Rule
from xsolve.search.context import Context
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_search
from xsolve.util.halting import Halted
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.solution import parse_output, read_instantiation

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


class LostError(Exception):
    """A step has lost a solution that it had to keep."""


class DominatedError(Exception):
    """A rule that need keep only some optimal solution has kept another."""


def extended(model: FlatModel, known: dict[int, int]) -> Integers | None:
    """The values of all the variables in a solution that has the known ones, if there is any."""
    if any(value not in model.domains[x] for x, value in known.items()):
        return None
    domains = [Domain.of([known[x]]) if x in known else d for x, d in enumerate(model.domains)]
    options = Options(heur="dom")
    problem = post(replace(model, domains=domains, objective=None), options, Network())
    context = Context(problem, 0, False)
    outcome = build_search(context, options).run()
    return context.values[: len(domains)].copy() if outcome == Outcome.SOLUTION else None


def penalty(model: FlatModel, values: Integers) -> int:
    if not (goal := model.objective):
        return 0
    numbers = values.tolist()
    return goal.offset + goal.scale * sum(a * value_of(x, numbers) for x, a in goal.terms.items())


def follow(instance: Instance, solution: list[int], keeps: Keeps) -> tuple[FlatModel, Integers]:
    """The presolved model, and the solution's values in it."""
    flat, task = flatten(instance), Task()
    if (first := extended(flat, dict(enumerate(solution)))) is None:
        raise LostError("flattening, or the propagation of its model, loses the solution")
    history = [first]

    def watch(rule: Rule, model: FlatModel) -> None:
        removed = {x for step in task.postsolve.steps for x in step.variables.tolist()}
        known = {x: value for x, value in enumerate(history[-1].tolist()) if x not in removed}
        values = extended(model, known)
        if values is None:
            error = DominatedError if rule.keeps == Keeps.AN_OPTIMUM else LostError
            raise error(f"the rule '{rule.name}' loses the solution")
        if task.postsolve(values)[: len(solution)].tolist() != solution:
            raise LostError(f"after the rule '{rule.name}', postsolve gives another solution")
        if penalty(model, values) != penalty(flat, first):
            raise LostError(f"the rule '{rule.name}' changes the solution's cost")
        history.append(values)

    return presolve(flat, task, keeps, watch).model, history[-1]


def check(followed: DebugSolution, flat: FlatModel) -> None:
    if followed.loss:
        origin = -1 if followed.origin is None else followed.origin
        source = f" (line {flat.instance.origin(origin).line})" if origin >= 0 else ""
        raise LostError(followed.loss + source)


def on_network(flat: FlatModel, options: Options, declared: list[int]) -> list[int]:
    """The solution with values for the other variables of a network, its cost's the least."""
    network = Network()
    followed = DebugSolution(network, declared)
    goal = post(flat, options, network).goal
    check(followed, flat)
    store = network.store
    views = [view_of(i) for i in range(store.n_vars)]
    order = [*(x for x in views if x != plain(goal.view)), goal.view] if goal else views
    if network.failed or not all(map(store.has, views, declared)):
        raise LostError("flattening or posting has ruled it out")
    untried = [[[equals(x, value) for x, value in zip(views, declared, strict=False)]]]  # by level
    while untried:
        if not untried[-1]:
            untried.pop()
        elif stepper.decide(network, untried[-1].pop()):
            x = next((x for x in order if store.count(x) > 1), None)
            if x is None:
                return [store.bounds(x)[0] for x in views]
            lower_half = at_most(x, sum(store.bounds(x)) // 2)
            untried.append([[~lower_half], [lower_half]])
            continue
        check(followed, flat)
        if untried:
            stepper.undo(network)
    raise LostError("no values of the auxiliary variables go with it")


class Follower:
    """Listens to a portfolio, and stops it at a solution that is as good as the followed one."""

    def __init__(self, flat: FlatModel, options: Options, declared: list[int]) -> None:
        self.flat, self.options, self.declared = flat, options, declared
        self.followed: list[DebugSolution] = []

    def post(self, flat: FlatModel, options: Options, network: Network, reuse: bool) -> Problem:
        self.followed.append(DebugSolution(network, on_network(flat, options, self.declared)))
        return post(flat, options, network)

    def on_solution(self, solution: Incumbent) -> None:
        for followed in self.followed:
            check(followed, self.flat)
        if solution.penalty <= penalty(self.flat, np.array(self.followed[0].values)):
            raise Halted

    def on_proof(self) -> None:
        for followed in self.followed:
            check(followed, self.flat)
        raise LostError("search ended without it, though no propagation or clause lost it")


def follow_search(flat: FlatModel, options: Options, declared: list[int]) -> None:
    """In the debug build: searches until it has a solution that is as good."""
    follower = Follower(flat, options, declared)
    setting = Setting(flat, options, SharedState(flat, False, follower))
    with patch("xsolve.portfolio.networks.post", follower.post), contextlib.suppress(Halted):
        schedulers_for(setting, n_jobs=1)[0].work()


def setting(text: str) -> tuple[str, object]:
    name, _, value = text.partition("=")
    return name, json.loads(value) if value.isdigit() or value in ("true", "false") else value


@click.command(help=__doc__)
@click.argument("instance_file", metavar="INSTANCE", type=FILE)
@click.argument("output_file", metavar="OUTPUT", type=FILE)
@click.argument("settings", metavar="[NAME=VALUE]...", nargs=-1)
def main(instance_file: Path, output_file: Path, settings: tuple[str, ...]) -> None:
    try:
        options = parse_options(dict(map(setting, settings)))
        instance = read_instance(instance_file)
        text = parse_output(output_file.read_text()).instantiation
        given, _ = read_instantiation(instance, text or "")
    except (InstanceError, OptionError) as error:
        raise click.UsageError(str(error)) from None
    solution = [given.get(x, x.domain.min) for x in instance.variables]
    if not instance.is_solution(solution):
        raise click.UsageError("that is no solution; see `xsolve check`")
    try:
        if stepper.is_debug_build():
            follow_search(flatten(instance), options, solution)
        try:
            model, values = follow(instance, solution, Keeps.AN_OPTIMUM)
        except DominatedError as error:
            print(f"{error}, as it may; now without such rules")
            model, values = follow(instance, solution, Keeps.EVERY_SOLUTION)
        if stepper.is_debug_build():
            follow_search(model, options, values.tolist())
    except LostError as error:
        print(error)
        sys.exit(1)
    print("the solution is kept")


if __name__ == "__main__":
    main()
