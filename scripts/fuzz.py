"""Differential fuzzing: solves random instances under random options, against brute force.

    python scripts/fuzz.py FIRST_SEED COUNT

Run it from a checkout that is built in place. It prints each seed that fails, and exits 1 if any.
"""

import faulthandler
import sys
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.fuzz.differential import check_seed

HANG_SECONDS = 60


def main(first: int, count: int) -> int:
    faulthandler.enable()
    failed = 0
    for seed in range(first, first + count):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        if sys.stderr.isatty():
            print(seed, end="\r", file=sys.stderr)
        try:
            check_seed(seed)
        except Exception as error:
            failed += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(f"seed {seed}: {Path(place.filename).name}:{place.lineno}: {error!r}", flush=True)
    print(f"{count} instances, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(main(int(sys.argv[1]), int(sys.argv[2])))
