"""Notes SIGTERM and SIGINT from the first moment, so that a run always ends with an answer."""

from __future__ import annotations

import signal

received: list[int] = []


def install() -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, frame: received.append(number))
