"""The parts of a flat model that are independent, at once or when a few variables are fixed.

Those few are its *hubs*, such as the choices that all the scenarios of a plan share.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Integers
from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.parameters import PARAMETERS
from xsolve.structure.incidence import Incidence, Lists, incidence_of
from xsolve.structure.walks import connect

#: The part of the variables that the largest component may have, with hubs and without.
LARGEST_WITH_HUBS, LARGEST_WITHOUT = 0.15, 0.8
#: The hubs are at most this part of the variables.
MAX_HUB_SHARE = 0.1


class Components(NamedTuple):
    """Each free variable is a hub or is in one part. No constraint has variables of two parts."""

    hubs: Integers
    parts: list[Integers]


@once_per_model
def components_of(model: FlatModel) -> Components | None:
    """None if the model does not fall apart."""
    incidence, free = incidence_of(model), np.flatnonzero(model.low < model.high)
    # Adding the variables by increasing degree shows how many of the last hold it all together.
    order = free[np.argsort(incidence.constraints.sizes[free], kind="stable")]
    sizes = connect(incidence, order)[1]
    if len(order) and sizes.max() <= LARGEST_WITHOUT * len(order):
        parts = split(incidence, free)
        return Components(free[:0], parts) if len(parts) > 1 else None
    n_others = int(np.argmax(sizes > LARGEST_WITH_HUBS * len(order))) if len(order) else 0
    most_hubs = min(MAX_HUB_SHARE * len(order), PARAMETERS.max_hubs)
    if not n_others or len(order) - n_others > most_hubs:
        return None
    # A component that is tiny beside the others is only one more choice that they share.
    others = np.sort(order[:n_others])
    labels = connect(incidence, others)[0]
    counts = np.bincount(labels)[labels]
    is_tiny = 20 * counts < np.median(counts)
    hubs = np.sort(np.concatenate([order[n_others:], others[is_tiny]]))
    parts = split(incidence, others[~is_tiny])
    return Components(hubs, parts) if len(hubs) <= most_hubs and len(parts) > 1 else None


def split(incidence: Incidence, variables: Integers) -> list[Integers]:
    """The components of some variables when all others are fixed. Small ones are put together."""
    labels = connect(incidence, variables)[0]
    components = Lists.of(labels, variables, int(labels.max(initial=0)) + 1)
    cuts = [0]
    for end in components.start[1:][components.sizes > 0].tolist():
        if end - cuts[-1] >= PARAMETERS.least_part:
            cuts.append(end)
    return [np.sort(part) for part in np.split(components.items, cuts[1:-1])]
