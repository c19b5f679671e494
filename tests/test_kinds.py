"""Every kind of constraint against its consumers: a missing handler is declared, or fails here."""

from dataclasses import fields

import pytest

import xsolve.flatten
import xsolve.posting  # noqa: F401  (the two register their handlers)
from xsolve.flat.constraints import FlatConstraint
from xsolve.flatten.registry import DECOMPOSITIONS
from xsolve.local import rules as local_rules
from xsolve.model import constraints as model
from xsolve.posting.poster import PROPAGATORS
from xsolve.relaxation import rules as relaxation_rules

FLAT_KINDS = set(FlatConstraint.__subclasses__())
CONSUMERS = {
    "posting": PROPAGATORS,
    "local search": local_rules.RULES,
    "relaxation": relaxation_rules.RULES,
}


@pytest.mark.parametrize("name", CONSUMERS)
def test_each_consumer_handles_or_declares_each_flat_kind(name):
    handlers = CONSUMERS[name]
    assert handlers.keys() ^ handlers.ignored == FLAT_KINDS


def test_each_kind_of_the_model_has_a_decomposition():
    classes = (each for each in vars(model).values() if isinstance(each, type))
    kinds = {each for each in classes if issubclass(each, model.Constraint)} - {model.Constraint}
    assert len(kinds) > 20 and kinds <= DECOMPOSITIONS.keys()


@pytest.mark.parametrize("kind", sorted(FLAT_KINDS, key=str))
def test_each_flat_kind_names_all_its_variables(kind):
    def typed(*names):
        return [field.name for field in fields(kind) if field.type in names]

    assert typed("View", "Views") == kind.VIEW_FIELDS
    assert typed("Atom", "Atoms") == kind.ATOM_FIELDS
