"""Works out the total of some loads, which share out items that must each go somewhere.

Each load is replaced by the sum that defines it. What remains is constant if it is made of whole
groups of atoms, or of whole sums, whose totals the model fixes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from xsolve.flat.atoms import (
    NE,
    Atom,
    View,
    are_true,
    at_least,
    equals,
    is_opposite,
    plain,
    unpack,
    variable_of,
)
from xsolve.flat.constraints import BinPacking, Cardinality
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison
from xsolve.presolve.cardinalities import cardinalities
from xsolve.presolve.definitions import exact_counts
from xsolve.presolve.domains import satisfying
from xsolve.presolve.equivalences import meanings_of_booleans
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.util.halting import polled

MAX_VALUES = 256
#: An atom stands for its truth, a plain view for its value, and None for the number 1.
Quantity = Atom | View | None
#: A sum of coefficient * quantity that is 0 in every solution.
Identity = Iterable[tuple[Quantity, int]]


def implied_total(model: FlatModel, task: Task, loads: Sequence[View]) -> int | None:
    entries = len(model.linears.view) + len(model.at_most_ones.atoms) + len(model.domains)
    if not task.affords(INTERPRETED * entries):
        return None
    normal = _Normaliser(model, task)
    identities = [normal(identity) for identity in polled(_identities(model, task))]
    total, undefined = normal((load, 1) for load in loads), set(loads)
    for identity in identities:
        own = [load for load in identity if load in undefined]
        if len(own) == len(loads) and _subtract(total, identity):
            undefined.clear()
        elif len(own) == 1 and abs(identity[own[0]]) == 1:
            factor = total[own[0]] * identity[own[0]]
            total.subtract({quantity: factor * a for quantity, a in identity.items()})
            undefined.remove(own[0])
    for identity in polled([*identities, *_value_groups(model, total)]):
        _subtract(total, identity)
    return None if any(a for quantity, a in total.items() if quantity is not None) else total[None]


def _subtract(total: Counter[Quantity], identity: Counter[Quantity]) -> bool:
    """Takes off the multiple of the identity that cancels all its quantities, if one does."""
    terms = [(quantity, a) for quantity, a in identity.items() if a and quantity is not None]
    factor = total[terms[0][0]] // terms[0][1] if terms else 0
    if not factor or any(total[quantity] != factor * a for quantity, a in terms):
        return False
    total.subtract({quantity: factor * a for quantity, a in identity.items()})
    return True


def _identities(model: FlatModel, task: Task) -> Iterator[Identity]:
    rows = model.linears
    for row in rows.keep_rows((rows.op == Comparison.EQ) & are_true(rows.guard)):
        yield [*row.terms.items(), (None, -row.constant)]
    for _, count in exact_counts(model):
        limit = plain(count.limit), 1 if is_opposite(count.limit) else -1
        yield [*((atom, 1) for atom in count.atoms), limit, (None, -count.offset)]
    for c in model.constraints:
        if isinstance(c, Cardinality):
            for v, load in zip(c.values, c.counts, strict=True):
                yield [*((equals(x, v), 1) for x in c.xs), (load, -1)]
        elif isinstance(c, BinPacking):
            yield [*((load, 1) for load in c.loads), (None, -sum(c.sizes))]
    for number, atoms in cardinalities(model, task.domains(model)):
        yield [*((atom, 1) for atom in unpack(atoms)), (None, -number)]


def _value_groups(model: FlatModel, total: Counter[Quantity]) -> Iterator[Counter[Quantity]]:
    """Each variable takes one of its values."""
    for x in {quantity.view for quantity in total if isinstance(quantity, Atom)}:
        if (domain := model.domains[variable_of(x)]).size <= MAX_VALUES:
            yield Counter({equals(plain(x), v): 1 for v in domain} | {None: -1})


class _Normaliser:
    """Rewrites a sum so that quantities that say the same are one: mostly `x = v`."""

    def __init__(self, model: FlatModel, task: Task) -> None:
        self.domains = model.domains
        found, meanings = meanings_of_booleans(model, task.domains(model), MAX_VALUES)
        self.meanings = dict(
            zip(np.flatnonzero(found).tolist(), unpack(meanings[found]), strict=True)
        )

    def __call__(self, terms: Identity) -> Counter[Quantity]:
        total: Counter[Quantity] = Counter()
        for quantity, coefficient in terms:
            for part, factor in self._parts(quantity):
                total[part] += coefficient * factor
        return total

    def _parts(self, quantity: Quantity) -> Identity:
        if quantity is None:
            return [(None, 1)]
        x = plain(quantity.view) if isinstance(quantity, Atom) else quantity
        domain = self.domains[variable_of(x)]
        if domain.size > 2:
            if isinstance(quantity, Atom) and quantity.op != NE:
                values = satisfying(domain, quantity)
                if values.size <= MAX_VALUES:
                    return [(equals(x, v), 1) for v in values]
            return [(quantity, 1)]
        low, high = domain.min, domain.max
        if isinstance(quantity, Atom):
            low, high = (int(v in satisfying(domain, quantity)) for v in (low, high))
        if low == high:
            return [(None, low)]
        meaning = self.meanings.get(variable_of(x))
        top = self._parts(meaning) if meaning else [(at_least(x, domain.max), 1)]
        return [(None, low), *((part, (high - low) * a) for part, a in top)]
