"""From a trace file to a `Trace`. `docs/traces.md` describes the format."""

from collections.abc import Mapping
from pathlib import Path

from beamscout.adapters.replay.assemble import assemble
from beamscout.adapters.replay.cells import POOL
from beamscout.adapters.replay.csvfile import read_csv
from beamscout.adapters.replay.trace import Trace
from beamscout.policy.errors import InputError
from beamscout.policy.radio import ArmMode


def load_trace(
    path: Path,
    *,
    arms: ArmMode = "ap",
    round_ms: float | None = None,
    hold_s: float = 1.0,
    client: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Trace:
    """Raises `InputError`, with file, line and cause, for anything that the user can fix."""
    if round_ms is not None and not 0.001 <= round_ms <= 1e9:
        raise InputError(f"--round-ms is {round_ms:g}; it must be from 0.001 to 1e9")
    if not hold_s >= 0:
        raise InputError(f"the hold time is {hold_s:g} s; it must be 0 or more")
    trace = assemble(read_csv(path, columns), arms=arms, round_ms=round_ms, hold_s=hold_s, client=client)
    # The pool is the C heap, so this also hands back what numpy has freed.
    POOL.release_unused()
    return trace
