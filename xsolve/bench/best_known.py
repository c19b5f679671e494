"""Read a CSV file of best-known costs."""

import csv
import re
from pathlib import Path

from xsolve.bench.errors import BenchError
from xsolve.bench.instances import SUFFIX

COST = re.compile(r"[-+]?[0-9]{1,60}")


def read_best_known(path: Path) -> dict[str, int]:
    """By instance name. Other columns are ignored, and so is a row with no cost."""
    costs: dict[str, int] = {}
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = csv.DictReader(file, restval="", skipinitialspace=True)
        try:
            if not {"instance", "best"} <= set(rows.fieldnames or ()):
                raise BenchError(f"{path}: its first line must name the columns instance and best")
            for row in rows:
                name, text = SUFFIX.sub("", row["instance"].strip()), row["best"].strip()
                if text and not COST.fullmatch(text):
                    raise ValueError(f"the cost {text[:40]!r} is not an integer")
                if text and costs.setdefault(name, int(text)) != int(text):
                    raise ValueError(f"{name} has two costs")
        except (csv.Error, ValueError) as error:
            raise BenchError(f"{path}, line {rows.line_num}: {error}") from None
    return costs
