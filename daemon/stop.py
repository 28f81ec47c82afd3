"""Stopping cleanly on SIGINT and SIGTERM."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")


class Interrupted(BaseException):
    """Breaks off a wait in the main thread. Not an `Exception`, so that nothing swallows it on the way."""


class Stop:
    """A flag that every loop checks several times a second."""

    def __init__(self) -> None:
        self.requested = False
        self._may_interrupt = False

    def request(self) -> None:
        self.requested = True

    def interruptible(self, work: Callable[[], T]) -> T:
        """Run something that may block for seconds, so that a signal raises `Interrupted` inside it."""
        self._may_interrupt = threading.current_thread() is threading.main_thread()
        try:
            return work()
        finally:
            self._may_interrupt = False

    def _on_signal(self, *_: object) -> None:
        self.requested = True
        if self._may_interrupt:
            self._may_interrupt = False
            raise Interrupted


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    stop = Stop()
    before = {number: signal.signal(number, stop._on_signal) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with suppress(Interrupted):
            yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
