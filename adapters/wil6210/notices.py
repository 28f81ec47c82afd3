"""Warnings about conditions that last, said once instead of every round."""

import structlog

log = structlog.get_logger()


class Notices:
    def __init__(self) -> None:
        self._said: set[str] = set()

    def once(self, event: str, **fields: object) -> None:
        if event not in self._said:
            self._said.add(event)
            log.warning(event, **fields)

    def over(self, event: str) -> None:
        """The condition has ended, so its return is news again."""
        self._said.discard(event)
