import pytest

from tests.fuzz.differential import check_seed


@pytest.mark.parametrize("first", range(0, 1000, 100))
def test_solver_agrees_with_brute_force(first):
    for seed in range(first, first + 100):
        check_seed(seed)
