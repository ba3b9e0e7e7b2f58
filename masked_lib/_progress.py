"""A progress bar that costs nothing, and shows nothing, unless someone waits for slow work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from tqdm import tqdm

_PATIENCE = 2.0  # Seconds of silence before a bar appears.

#: Reports how many more items are finished. Reporting none still refreshes the clock.
Advance = Callable[[int], object]


def silent(finished: int) -> None:
    """Report to nobody."""


def _is_watched() -> bool:
    """Whether stderr is a terminal or a notebook. A log file would keep every redrawing."""
    if type(sys.stderr).__module__.startswith(("ipykernel", "pyodide_kernel")):
        return True
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress(total: int, label: str) -> Iterator[Advance]:
    started, done, bar = monotonic(), 0, None

    def advance(finished: int) -> None:
        nonlocal done, bar
        done += finished
        if bar is not None:
            bar.update(finished)
        elif monotonic() - started > _PATIENCE and _is_watched():
            bar = tqdm(desc=label, total=total, initial=done, leave=False, miniters=0)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
