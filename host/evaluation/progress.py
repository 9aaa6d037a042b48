"""Progress on standard error."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import track

_Item = TypeVar("_Item")


def with_progress(items: Iterable[_Item], *, total: int, title: str) -> Iterator[_Item]:
    """A bar on a terminal; elsewhere a line for each tenth."""
    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(items, title, total=total, console=console, transient=True)
        return
    for done, item in enumerate(items, start=1):
        if 10 * done // total > 10 * (done - 1) // total:
            console.print(f"{title}: {done} of {total}", highlight=False)
        yield item
