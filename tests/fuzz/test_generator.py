from itertools import product

from tests.fuzz.brute import brute_force, solutions
from tests.fuzz.generator import random_instance
from xsolve.model import constraints
from xsolve.xcsp3.reader import read_instance


def test_instances_cover_every_class_and_both_answers():
    instances = [read_instance(random_instance(seed)) for seed in range(400)]
    seen = {type(c).__name__ for instance in instances for c in instance.constraints}
    assert seen == set(constraints.__all__) - {"STAR", "Constraint"}
    assert 160 < sum(brute_force(instance).count > 0 for instance in instances) < 320


def test_brute_force_agrees_with_plain_enumeration():
    for seed in range(40):
        instance = read_instance(random_instance(seed))
        scope = instance.constrained_variables()
        choices = [v.domain if v in scope else [v.domain.min] for v in instance.variables]
        assert list(solutions(instance)) == list(filter(instance.is_solution, product(*choices)))
