"""How the socket's thread waits for work that other threads do."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeAlias, TypeVar

_Result = TypeVar("_Result")
Post: TypeAlias = Callable[[Callable[[], None]], None]
"""Hands a function to some thread."""


async def run_by(post: Post, function: Callable[[], _Result]) -> _Result:
    future: Future[_Result] = Future()
    post(partial(_run_into, future, function))
    return await asyncio.wrap_future(future)


async def in_thread(function: Callable[[], _Result]) -> _Result:
    """Unlike a pool's thread, this one does not keep the process from ending in the middle of a long compile."""
    return await run_by(lambda work: threading.Thread(target=work, daemon=True).start(), function)


async def is_done_within(future: Future[None], timeout_s: float) -> bool:
    done, _ = await asyncio.wait([asyncio.wrap_future(future)], timeout=timeout_s)
    return bool(done)


def _run_into(future: Future[_Result], function: Callable[[], _Result]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(function())
        except Exception as error:  # raised again where the future is awaited
            future.set_exception(error)
