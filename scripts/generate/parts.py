"""Writes loosely coupled models: many small job shops, with or without choices that they share."""

from collections.abc import Iterator
from random import Random

from scripts.generate.writing import command

JOBS, MACHINES, CHOICES = 4, 4, 6


def shops(rng: Random, count: int, coupling: str) -> str:
    """The cost is the sum of the makespans.

    With "choices", each of a few shared Booleans shortens one operation in every shop and lengthens
    another. With "chain", a crew serves one operation in each of two neighbouring shops.
    """
    horizon, constraints = 30 * JOBS * MACHINES, []
    for shop in range(count):
        on_machine: list[list[tuple[str, int]]] = [[] for _ in range(MACHINES)]
        for job in range(JOBS):
            starts = [f"s[{shop}][{job}][{k}]" for k in range(MACHINES)]
            for k, machine in enumerate(rng.sample(range(MACHINES), MACHINES)):
                length, place = rng.randint(5, 25), job * MACHINES + k
                on_machine[machine].append((starts[k], length))
                end = f"add({starts[k]},{length})"
                if coupling == "choices" and place < 2 * CHOICES:
                    wait = f"mul({rng.randint(0, 4 + place)},eq(b[{place // 2}],{place % 2}))"
                    end = f"add({end},{wait})"
                after = starts[k + 1] if k + 1 < MACHINES else f"end[{shop}]"
                constraints.append(f"<intension>le({end},{after})</intension>")
        if coupling == "chain" and shop:
            on_machine.append([(f"s[{shop - 1}][0][1]", 5), (f"s[{shop}][1][1]", 5)])
        for tasks in on_machine:
            origins, lengths = (" ".join(map(str, column)) for column in zip(*tasks, strict=True))
            constraints.append(
                f"<noOverlap><origins>{origins}</origins><lengths>{lengths}</lengths></noOverlap>"
            )
    choices = f'<array id="b" size="[{CHOICES}]">0 1</array>' * (coupling == "choices")
    return (
        f'<instance format="XCSP3" type="COP"><variables>{choices}'
        f'<array id="s" size="[{count}][{JOBS}][{MACHINES}]">0..{horizon}</array>'
        f'<array id="end" size="[{count}]">0..{horizon}</array></variables>\n<constraints>\n'
        + "\n".join(constraints)
        + '\n</constraints><objectives><minimize type="sum">end[]</minimize></objectives>'
        "</instance>\n"
    )


def instances() -> Iterator[tuple[str, str]]:
    for coupling in ("apart", "choices", "chain"):
        for count in (40, 400):
            yield f"shops-{coupling}-{count}", shops(Random(count), count, coupling)


if __name__ == "__main__":
    command(__doc__, instances)()
