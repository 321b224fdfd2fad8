"""A progress bar for long runs."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from time import monotonic
from typing import TypeVar

DELAY = 1.0  # s; a run that is over sooner shows no bar
Item = TypeVar("Item")


def tracked(
    items: Iterable[Item], progress: Callable[[float], None] | None, share: Callable[[int], float]
) -> Iterator[Item]:
    """Yield `items`, now and then telling `progress` the share done, which follows from an item's index."""
    for index, item in enumerate(items):
        if progress and not index % 2048:
            progress(share(index))
        yield item


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None] | None]:
    """Give a function to call with the share done, or None where no bar can be shown."""
    tqdm = None
    if sys.stderr.isatty():
        with suppress(ImportError):  # the work matters more than its bar
            tqdm = import_module("tqdm").tqdm
    if tqdm is None:
        yield None
        return
    started, bar = monotonic(), None

    def show(share: float) -> None:
        nonlocal bar
        if bar is None and monotonic() - started >= DELAY:
            bar = tqdm(
                desc=title, total=1.0, leave=False, bar_format="{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            )
        if bar is not None:
            bar.update(min(share, 1.0) - bar.n)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
