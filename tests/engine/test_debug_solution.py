"""Following a known solution, which only the debug build does."""

import pytest

from xsolve.engine import stepper
from xsolve.engine.debug_solution import DebugSolution
from xsolve.engine.network import Network
from xsolve.flat.atoms import at_least, at_most, equals
from xsolve.model.domain import Domain
from xsolve.propagators.difference import Difference

pytestmark = pytest.mark.skipif(not stepper.is_debug_build(), reason="needs the debug build")


def network_with_a_fault():
    """Its propagator, x >= 2 => x + 1 <= y, stands for one that prunes too much."""
    network = Network()
    x, y = network.store.new_variables(Domain.between(0, 5), 2)
    solution = DebugSolution(network, [3, 3])
    network.origin = 7
    network.post(Difference(network.store, x, 1, y, at_least(x, 2)))
    assert network.settle()
    return network, solution, x, y


def test_a_propagator_is_blamed_only_under_decisions_that_agree():
    network, solution, x, _ = network_with_a_fault()
    assert stepper.decide(network, [equals(x, 4)])
    stepper.undo(network)
    assert solution.loss is None
    stepper.decide(network, [equals(x, 3)])
    assert solution.loss == "at level 1, the propagator Difference removed 3 from variable 1"
    assert solution.origin == 7


def test_a_clause_is_blamed_when_it_is_added():
    network, solution, x, y = network_with_a_fault()
    network.post_clause([at_least(x, 1), at_most(y, 2)])
    assert solution.loss is None
    network.post_clause([at_least(x, 4), at_most(y, 2)])
    assert solution.loss == "at level 0, the new clause v0 >= 4 or v1 <= 2 is false"
