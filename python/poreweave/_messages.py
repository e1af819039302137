"""Warnings and the progress bar."""

import sys
import time
import warnings
from collections.abc import Iterable
from pathlib import Path


class PoreweaveWarning(UserWarning):
    """What the command prints after "warning:"."""


def warn(texts: Iterable[str]) -> None:
    """At the line of the user's own call."""
    level, frame = 1, sys._getframe()
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        level, frame = level + 1, frame.f_back
    for text in texts:
        warnings.warn(text, PoreweaveWarning, stacklevel=level)


class Progress:
    """One line on standard error. By default only a terminal or a notebook shows it."""

    def __init__(self, shown: bool | None) -> None:
        if shown is None:
            shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._shown = shown
        self._started = time.monotonic()
        self._drawn_at = -1.0
        self._bar = ""
        self._width = 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._draw(self._bar, end="\n")
        elif self._width:
            self._draw("", end="\r")

    def status(self, text: str) -> None:
        now = time.monotonic() - self._started
        if now - self._drawn_at >= 0.1:
            self._drawn_at = now
            self._draw(f"{self._bar or f'{now:.0f} s'}  {text}")

    def steps(self, done: int, first: int, last: int, now: float) -> None:
        """After `done` steps, of a call that began at step `first`."""
        left = (time.monotonic() - self._started) * (last - done) / (done - first)
        filled = "#" * (24 * done // last)
        self._bar = f"[{filled:<24}] {100 * done // last:3}%  t = {now:.4g}  {left:.0f} s left"
        self.status("")

    def _draw(self, line: str, end: str = "") -> None:
        if self._shown:
            print(f"\r{line:<{self._width}}", end=end, file=sys.stderr, flush=True)
            self._width = len(line)
