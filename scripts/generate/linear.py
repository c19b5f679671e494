"""Writes nearly linear optimisation instances of four families, always the same ones."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random

from scripts.generate.writing import command
from tests.linear_models import cutting_stock, knapsack, p_median, partitioning

SIZES = {
    knapsack: [(5, 100), (5, 250), (10, 100), (10, 250)],
    partitioning: [(60, 1000), (120, 4000), (300, 15000)],
    cutting_stock: [(8, 8), (15, 10), (25, 10)],
    p_median: [(40, 5), (100, 10), (150, 15)],
}


def instances() -> Iterator[tuple[str, str]]:
    for family, sizes in SIZES.items():
        for a, b in sizes:
            name = f"{family.__name__.replace('_', '-')}-{a}-{b}"
            yield name, family(Random(name), a, b)


if __name__ == "__main__":
    command(__doc__, instances)()
