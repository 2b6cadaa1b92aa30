"""Progress of long work. The library reports it; the command line decides whether to draw it."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]

display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Advance]:
    """Yield a function to call with each amount of `total` that gets done."""
    show = display.get()
    if show is None:
        yield lambda _amount: None
    else:
        with show(description, total) as advance:
            yield advance


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Iterate, reporting each item as done when the next is asked for."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    with progress(description, total) as advance:
        for item in items:
            yield item
            advance(1)
