"""From a trace or survey file to a `Trace`. `docs/traces.md` describes the format."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from beamscout.adapters.replay.assemble import assemble
from beamscout.adapters.replay.cells import POOL
from beamscout.adapters.replay.csvfile import read_csv
from beamscout.adapters.replay.repeats import TIME_HINT, gather
from beamscout.adapters.replay.survey import Survey, draw_trace
from beamscout.adapters.replay.trace import Trace
from beamscout.adapters.replay.walk import ROUND_MS, SPEED_MPS, WALK_S, make_walk
from beamscout.adapters.replay.walkfile import read_walk
from beamscout.policy.errors import InputError
from beamscout.policy.radio import ArmMode


def load_trace(
    path: Path,
    *,
    arms: ArmMode = "ap",
    round_ms: float | None = None,
    hold_s: float | None = None,
    client: str | None = None,
    columns: Mapping[str, str] | None = None,
    seed: int = 0,
    walk: Path | None = None,
    walk_s: float = WALK_S,
    walk_speed_mps: float = SPEED_MPS,
) -> Trace:
    """Raises `InputError`, with file, line and cause, for anything that the user can fix.

    A survey is replayed along the file `walk`, or else along a generated walk of that length and speed.
    """
    if round_ms is not None and not 0.001 <= round_ms <= 1e9:
        raise InputError(f"--round-ms is {round_ms:g}; it must be from 0.001 to 1e9")
    if hold_s is not None and not hold_s >= 0:
        raise InputError(f"the hold time is {hold_s:g} s; it must be 0 or more")
    readings = read_csv(path, columns)
    if readings.time_s is not None:
        if walk is not None:
            raise InputError(f"{path}: has times, but only a survey is replayed along a walk; omit --walk")
        trace = assemble(readings, arms=arms, round_ms=round_ms, hold_s=hold_s, client=client)
    else:
        survey, round_ms = gather(readings, arms=arms, client=client), round_ms or ROUND_MS
        if walk is not None:
            route, notes = read_walk(walk, round_ms)
        else:
            route = make_walk(
                survey.locations, seed=seed, walk_s=walk_s, speed_mps=walk_speed_mps, round_ms=round_ms
            )
            notes = [f"no time_s column, so read as a survey; {TIME_HINT}"] if readings.repeat is None else []
        trace = draw_trace(survey, route, seed=seed)
        along = walk or f"a generated walk, seed {seed}"
        trace = replace(trace, source=f"{path}, a survey along {along}", notes=(*trace.notes, *notes))
    del readings
    # The pool is the C heap, so this also hands back what numpy has freed.
    POOL.release_unused()
    return trace


def load_survey(
    path: Path, *, arms: ArmMode = "ap", client: str | None = None, columns: Mapping[str, str] | None = None
) -> Survey:
    """Raises `InputError` as `load_trace` does."""
    readings = read_csv(path, columns)
    if readings.time_s is not None:
        raise InputError(f"{path}: has times, so it is a trace; remove that column to use it as a survey")
    return gather(readings, arms=arms, client=client)
