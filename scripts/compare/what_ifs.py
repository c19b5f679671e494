"""Times 100 what-if calls on one `Solver` beside fresh solves of the same questions.

Only the first FRESH questions, 100 unless given, are also solved afresh. Times are processor time.
"""

from __future__ import annotations

import random
import time

import click

import xsolve
from scripts.generate.samples import leaf, roster

NURSES, DAYS, CALLS = 400, 56, 100


@click.command(help=__doc__)
@click.argument("n_fresh", metavar="[FRESH]", default=CALLS, type=click.IntRange(1, CALLS))
def main(n_fresh: int) -> None:
    rng = random.Random(1)
    text = roster(rng, NURSES, DAYS).replace("2..3 1..2", "40..200 20..100")
    text = text.replace("(in,2..4)", "(in,2..14)")
    questions = []
    for _ in range(CALLS):
        nurse, day = rng.randrange(NURSES), rng.randrange(DAYS - 4)
        questions.append({f"x[{nurse}][{day + k}]": rng.randrange(3) for k in (0, 1, 3)})

    started = time.process_time()
    with xsolve.Solver(text) as solver:
        setup = time.process_time() - started
        statuses = [solver.solve(assume=question).status for question in questions]
    kept = time.process_time() - started

    started = time.process_time()
    for question, status in zip(questions[:n_fresh], statuses, strict=False):
        tests = "".join(leaf("intension", f"eq({x},{value})") for x, value in question.items())
        fresh = xsolve.solve(text.replace("</constraints>", tests + "</constraints>"))
        assert fresh.status == status
    each = (time.process_time() - started) / n_fresh

    print(f"{statuses.count('SATISFIABLE')} of the {CALLS} questions have a solution")
    print(f"one Solver: {kept:.1f} s, of which {setup:.1f} s to set it up")
    print(f"afresh: {each:.2f} s each, so the Solver takes {kept / (CALLS * each):.2f} of the time")


if __name__ == "__main__":
    main()
