"""Reads limits, margins and costs as people write them."""

from __future__ import annotations

import re
from typing import NamedTuple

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


class Margin(NamedTuple):
    """A difference of costs: a number, or a share of some cost. It is exact."""

    amount: int
    #: The amount is in units of one over this. It is 0 for a plain number.
    denominator: int
    text: str

    @classmethod
    def parse(cls, value: object) -> Margin:
        text = str(value).strip()
        if re.fullmatch(r"[0-9]{1,18}", text):
            return cls(int(text), 0, text)
        if match := re.fullmatch(r"([0-9]{1,6})(?:\.([0-9]{1,9}))? ?%", text):
            decimals = match[2] or ""
            return cls(int(match[1] + decimals), 100 * 10 ** len(decimals), text)
        raise ValueError(f"{value!r} is neither a percentage such as 1.5% nor an integer from 0")

    def of(self, size: int) -> int:
        """The greatest integer within the margin, for a cost of this size."""
        return size * self.amount // self.denominator if self.denominator else self.amount

    def __str__(self) -> str:
        return self.text


def parse_cost(value: object) -> tuple[int, ...]:
    parts = value if isinstance(value, tuple | list) else [value]
    words = " ".join(map(str, parts)).replace(",", " ").split()
    if not words or not all(re.fullmatch(r"[-+]?[0-9]{1,18}", word) for word in words):
        raise ValueError(f"{value!r} is not an integer, or one for each objective")
    return tuple(map(int, words))


def quantity(text: object, units: dict[str, int]) -> float:
    match = QUANTITY.fullmatch(str(text).lower())
    return float(match[1]) * units.get(match[2], 0) if match else 0.0
