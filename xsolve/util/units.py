"""Read limits as people write them."""

import re

QUANTITY = re.compile(r"(\d{1,9}\.?\d*|\.\d+) ?([a-z]*)")
SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600}
MEBIBYTES = {"": 1, "m": 1, "mb": 1, "mib": 1, "g": 1024, "gb": 1024, "gib": 1024}


def parse_seconds(text: object) -> float:
    if (seconds := quantity(text, SECONDS)) <= 0:
        raise ValueError(f"{text!r} is not a time such as 90, 90s, 20m or 1h")
    return seconds


def parse_mebibytes(text: object) -> int:
    if (size := int(quantity(text, MEBIBYTES))) <= 0:
        raise ValueError(f"{text!r} is not a size such as 500M or 8G")
    return size


def quantity(text: object, units: dict[str, int]) -> float:
    match = QUANTITY.fullmatch(str(text).lower())
    return float(match[1]) * units.get(match[2], 0) if match else 0.0
