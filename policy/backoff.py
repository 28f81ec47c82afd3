"""Keeping away from APs that refuse to associate, for longer each time."""

from collections.abc import Collection

_FIRST_ROUNDS = 4
_LONGEST_ROUNDS = 512


class Backoff:
    def __init__(self) -> None:
        self._waits: dict[str, tuple[int, int]] = {}
        """For each AP: how long its last wait was, and the round in which it ends."""

    def failed(self, ap: str, round_number: int) -> None:
        rounds = min(2 * self._waits[ap][0], _LONGEST_ROUNDS) if ap in self._waits else _FIRST_ROUNDS
        self._waits[ap] = (rounds, round_number + rounds)

    def succeeded(self, ap: str) -> None:
        self._waits.pop(ap, None)

    def keep_only(self, aps: Collection[str]) -> None:
        self._waits = {ap: wait for ap, wait in self._waits.items() if ap in aps}

    def barred(self, round_number: int) -> set[str]:
        return {ap for ap, (_, end) in self._waits.items() if round_number < end}
