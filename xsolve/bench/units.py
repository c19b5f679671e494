"""Read limits as people write them."""

import re

from xsolve.bench.errors import BenchError

QUANTITY = re.compile(r"(\d{1,9}\.?\d*|\.\d+) ?([a-z]*)")
SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600}
MEBIBYTES = {"": 1, "m": 1, "mb": 1, "mib": 1, "g": 1024, "gb": 1024, "gib": 1024}


def parse_seconds(text: str) -> float:
    if (seconds := quantity(text, SECONDS)) <= 0:
        raise BenchError(f"{text!r} is not a time such as 90, 90s, 20m or 1h")
    return seconds


def parse_mebibytes(text: str) -> int:
    if (size := int(quantity(text, MEBIBYTES))) <= 0:
        raise BenchError(f"{text!r} is not a size such as 500M or 8G")
    return size


def quantity(text: str, units: dict[str, int]) -> float:
    match = QUANTITY.fullmatch(text.lower())
    return float(match[1]) * units.get(match[2], 0) if match else 0.0
