"""What a run starts from: the user's hint, the instance's annotation, or its last stage's best."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from xsolve.engine.network import Network
from xsolve.errors import InstanceError
from xsolve.flat.atoms import Integers, equals, view_of
from xsolve.flat.model import FlatModel
from xsolve.model.instance import Instance, Violation
from xsolve.options import Options
from xsolve.portfolio.shared import Incumbent
from xsolve.posting import post
from xsolve.run.stage import Found
from xsolve.search.branching.preferences import Preferences
from xsolve.search.context import Context
from xsolve.util import halting
from xsolve.xcsp3.violations import describe_values, describe_violation

VIOLATIONS_SHOWN = 3


@dataclass(eq=False)
class Hint:
    #: By variable, each in its domain.
    values: dict[int, int]
    #: The values, if they are a whole solution. No search has had a part in saying so.
    solution: Found | None = None
    #: Takes each line that the user should read.
    note: Callable[[str], None] = field(default=lambda text: None)
    #: The definitions have shown it to be wrong, so search need not say why.
    is_violated: bool = False
    #: For each variable, its value and those to try after it, where there are such.
    fallbacks: Preferences = ()

    @classmethod
    def of(cls, instance: Instance, given: dict[int, int], note: Callable[[str], None]) -> Hint:
        variables = instance.variables
        values = {i: value for i, value in given.items() if value in variables[i].domain}
        filled = [values.get(x.index, x.domain.min) for x in variables]
        shown = [given.get(i, value) for i, value in enumerate(filled)]
        try:
            faults = list(
                islice(_violations(instance, given, values, filled), VIOLATIONS_SHOWN + 1)
            )
        except InstanceError:  # a value on the way is too large to compute
            return cls(values, None, note)
        for fault in faults[:VIOLATIONS_SHOWN]:
            note(describe_violation(fault, shown, instance))
        if len(faults) > VIOLATIONS_SHOWN:
            note("and more is violated")
        is_whole = len(values) == len(variables) or all(
            x.index in values for x in instance.constrained_variables()
        )
        if faults or not is_whole:
            return cls(values, None, note, bool(faults))
        note("it is a solution")
        return cls(values, Found(np.array(filled, np.int64), instance.cost(filled)), note)

    @classmethod
    def from_solution(cls, found: Found) -> Hint:
        return cls(dict(enumerate(found.values.tolist())), found)

    def follow(self, flat: FlatModel, options: Options) -> Incumbent | None:
        """A solution with these values, or most. Presolve could drop it, so this comes first."""
        # Imported here so that other runs start sooner.
        from xsolve.search.repair import Repair, repair_options

        if flat.is_refuted:
            return None
        network = Network()
        context = Context(post(flat, repair_options(options), network), options.seed, False)
        with halting.running(network):
            if self.solution:  # one propagation then does what a descent would
                for i, value in self.values.items():
                    network.restrict(equals(view_of(i), value))
            repair = Repair(context, {} if self.solution else self.values, self.fallbacks)
            is_solved = repair.run()
        if not self.solution:
            self._report(flat.instance, repair.cores, context.values if is_solved else None)
        if not is_solved:
            return None
        values = context.values[: len(flat.domains)].copy()
        return Incumbent(values, flat.objective.penalty(context.upper) if flat.objective else 0)

    def _report(self, instance: Instance, cores: list[list[int]], found: Integers | None) -> None:
        if cores and not self.is_violated:
            scope = [instance.variables[i] for i in cores[0]]
            self.note(f"no solution has {describe_values(scope, self.values, instance)}")
        if found is None:
            self.note("no solution was found near it; its values are tried first")
        elif changed := sum(found[i] != value for i, value in self.values.items()):
            self.note(f"repaired, by changing {changed} of {len(self.values)} values")
        else:
            self.note(f"completed to a solution, from {len(self.values)} values")


def _violations(
    instance: Instance, given: dict[int, int], values: dict[int, int], filled: list[int]
) -> Iterator[Violation]:
    """Those that the given values are to blame for by themselves."""
    for i in sorted(given.keys() - values.keys()):
        yield Violation("domain", 0, [instance.variables[i]])
    for violation in instance.iter_violations(filled):
        if all(x.index in values for x in violation.scope):
            yield violation


def first_hint(instance: Instance, options: Options, notes: list[str]) -> Hint | None:
    """The user's, or else for the default portfolio the first values of the annotation."""
    if options.hint:
        # Imported here so that other runs start sooner.
        from xsolve.xcsp3.hint import read_hint

        name, given = "hint", read_hint(instance, options.hint)
        if not given:
            notes.append("hint: it has no values")
    elif options.heur == "auto" and follows_annotation(options):
        name, given = "valHeuristic", {}
        for variables, order in instance.value_orders:
            firsts = ((x, next((v for v in order if v in x.domain), None)) for x in variables)
            given |= {x.index: v for x, v in halting.polled(firsts) if v is not None}
    else:
        return None
    if not given:
        return None
    hint = Hint.of(instance, given, lambda text: notes.append(f"{name}: {text}"))
    fallbacks = [([x.index for x in xs], order) for xs, order in instance.value_orders]
    return hint if options.hint else replace(hint, fallbacks=fallbacks)


def follows_annotation(options: Options) -> bool:
    return options.val == "static" or not options.given & {"heur", "val"}


def preferences(flat: FlatModel, options: Options, hint: Hint | None) -> Preferences:
    """The values for search to try first. Only a hint that has led to no solution needs any."""
    variables = flat.instance.variables
    orders = list(flat.instance.value_orders) if follows_annotation(options) else []
    if hint and options.hint:
        orders += [((variables[i],), (value,)) for i, value in hint.values.items()]
    return [(flat.numbers_of(xs), order) for xs, order in orders]
