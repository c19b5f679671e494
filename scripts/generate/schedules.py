"""Writes job shops, flexible shops and projects in several ways, and with side constraints."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random

from scripts.generate.writing import command
from tests.shop_models import PROJECT_WAYS, SHOP_WAYS, project, shop

#: Jobs, machines, and the most machines for one step.
SHOPS = {"job-shop": (20, 10, 1), "flexible-shop": (15, 8, 4)}
N_TASKS = 90
#: Side constraints, and a goal.
VARIANTS = {
    "job-shop": [
        (("releases", "crew"), "makespan"),
        (("releases", "lags"), "makespan"),
        (("no-wait",), "makespan"),
        (("blocking",), "makespan"),
        (("setups",), "makespan"),
        (("releases",), "tardiness"),
        (("deadlines",), "completion"),
    ],
    "flexible-shop": [
        (("releases", "crew"), "makespan"),
        (("setups", "breaks"), "makespan"),
        (("lags",), "completion"),
        (("releases",), "tardy-jobs"),
    ],
    "project": [
        (("releases", "lags"), "makespan"),
        (("modes",), "makespan"),
        (("releases",), "tardiness"),
    ],
}


def instances() -> Iterator[tuple[str, str]]:
    for family, size in SHOPS.items():
        for way in SHOP_WAYS:
            yield f"{family}-{way}", shop(Random(family), *size, way)
        for sides, goal in VARIANTS[family]:
            text = shop(Random(family), *size, sides=sides, goal=goal)
            yield "-".join([family, *sides, goal]), text
    for way in PROJECT_WAYS:
        yield f"project-{way}", project(Random("project"), N_TASKS, way)
    for sides, goal in VARIANTS["project"]:
        text = project(Random("project"), N_TASKS, sides=sides, goal=goal)
        yield "-".join(["project", *sides, goal]), text


if __name__ == "__main__":
    command(__doc__, instances)()
