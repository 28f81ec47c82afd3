"""What an adapter is: a handful of methods around one radio."""

import time
from collections.abc import Mapping
from typing import ClassVar, Protocol

from msgspec import Struct

from beamscout.policy.plugins import NoOptions, load_plugin
from beamscout.policy.radio import Arm, ArmMode, Associate, Beamform, Outcome, Radio, Reading, Tick

GROUP = "beamscout.adapters"


class CommandError(Exception):
    """The radio could not carry out a command. Hearing nothing is no such failure: that is a reading."""


class Adapter(Protocol):
    """Registered under the entry-point group `beamscout.adapters`, and built as `cls(options, arms)`.

    Inherit from this class to get the last three methods, which do nothing.
    """

    Options: ClassVar[type[Struct]] = NoOptions

    def radio(self) -> Radio:
        """The arms and probes on offer. Asked after each `begin_round`, so they may change."""

    def begin_round(self) -> Tick | None:
        """Start the next round at once, or return None if there will be no more."""

    def beamform(self, arm: Arm, probe: str | None, timeout_s: float) -> list[Reading]:
        """Measure `arm`, and whatever else the named probe covers: one reading for each."""

    def associate(self, arm: Arm, timeout_s: float) -> Reading | None:
        """Use `arm`, doing nothing to a link that already does. Returns its reading, if there is one."""

    def link_changed(self) -> bool:
        """Asked often between rounds, and must not block. True starts the next round early."""
        return False

    def release(self) -> None:
        """No controller is steering: keep the link up, and undo whatever needs steering to stay good."""
        return

    def close(self) -> None:
        """Put the radio back as it was found. Safe to call twice."""
        return


def open_adapter(name: str, options: Mapping[str, object], arms: ArmMode = "ap") -> Adapter:
    """The adapter registered as `name`."""
    plugin, checked = load_plugin(GROUP, "adapter", name, options)
    adapter: Adapter = plugin(checked, arms)
    return adapter


def carry_out(adapter: Adapter, command: Beamform | Associate, timeout_s: float = 10.0) -> Outcome:
    """Run one command. Only a live radio is timed, so that a replay is the same every time."""
    live = adapter.radio().live
    started = time.monotonic()
    readings: tuple[Reading, ...] = ()
    error = None
    try:
        if isinstance(command, Beamform):
            readings = tuple(adapter.beamform(command.arm, command.probe, timeout_s))
        elif (reading := adapter.associate(command.arm, timeout_s)) is not None:
            readings = (reading,)
    except (CommandError, OSError) as failure:
        error = str(failure) or type(failure).__name__
    return Outcome(readings, error, (time.monotonic() - started) * 1000 if live else 0.0)
