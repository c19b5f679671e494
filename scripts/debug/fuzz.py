"""Differential fuzzing: solves random instances under random options, against brute force.

With --medium the instances are larger, the reference is plain MAC, and the portfolio runs in tiny
slices, so that all its searches take part. With --lp they are sums, some with coefficients near
2^62, and every search has the relaxation. With --questions it checks explanations, fixes, and a
Solver that stays open. With --checker it shows false claims to the checker of certificates.

Run it from a checkout that is built in place. It prints each seed that fails, and exits 1 if any.
"""

import faulthandler
import sys
import traceback
from pathlib import Path

import click

from tests.fuzz.certificates import check_checker_seed
from tests.fuzz.differential import check_linear_seed, check_seed
from tests.fuzz.medium import check_medium_seed
from tests.fuzz.questions import check_questions_seed

HANG_SECONDS = 60
MODES = {
    None: check_seed,
    "medium": check_medium_seed,
    "checker": check_checker_seed,
    "lp": check_linear_seed,
    "questions": check_questions_seed,
}


@click.command(help=__doc__)
@click.argument("first", metavar="FIRST_SEED", type=click.IntRange(min=0))
@click.argument("count", type=click.IntRange(min=0))
@click.option("--medium", "mode", flag_value="medium")
@click.option("--checker", "mode", flag_value="checker")
@click.option("--lp", "mode", flag_value="lp")
@click.option("--questions", "mode", flag_value="questions")
def main(first: int, count: int, mode: str | None) -> None:
    faulthandler.enable()
    failed = 0
    for seed in range(first, first + count):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        if sys.stderr.isatty():
            print(seed, end="\r", file=sys.stderr)
        try:
            MODES[mode](seed)
        except Exception as error:
            failed += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(f"seed {seed}: {Path(place.filename).name}:{place.lineno}: {error!r}", flush=True)
    print(f"{count} instances, {failed} failed")
    sys.exit(int(failed > 0))


if __name__ == "__main__":
    main()
