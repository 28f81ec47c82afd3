"""The trace of a client that walks through a synthetic room."""

import numpy as np

from beamscout.adapters.replay.trace import NO_SECTOR, Trace
from beamscout.lab.scene.channel import Channel
from beamscout.lab.scene.receiver import measure
from beamscout.lab.scene.room import Room
from beamscout.lab.scene.streams import Stream, generator
from beamscout.lab.scene.walk import Crowd, client_walk
from beamscout.policy.errors import InputError, unknown
from beamscout.policy.radio import MAX_ARMS, Arm, ArmMode

MAX_ROUND_MS = 10_000


def walk_trace(room: Room, *, rounds: int, round_ms: float, arms: ArmMode = "ap", seed: int = 0) -> Trace:
    """The same seed gives the same trace, and asking for more rounds only appends to it."""
    if rounds < 1:
        raise InputError(f"a scene needs at least 1 round, not {rounds}")
    if not 0 < round_ms <= MAX_ROUND_MS:
        raise InputError(
            f"a scene's round must last more than 0 and at most {MAX_ROUND_MS} ms, not {round_ms:g}"
        )
    columns = _arms(room, arms)
    channel, crowd, walk = Channel(room, seed), Crowd(room, seed), client_walk(room, seed)
    noise = generator(seed, Stream.NOISE)

    time_s = np.arange(rounds, dtype=np.float64) * round_ms / 1000
    positions = np.empty((rounds, 2))
    values = np.empty((rounds, len(columns)))
    sectors = np.empty(values.shape, dtype=np.int16) if arms == "ap" else None
    for first in range(0, rounds, channel.chunk):
        part = slice(first, first + channel.chunk)
        positions[part] = walk.position(time_s[part])
        links = channel.links(positions[part], walk.heading(time_s[part]), crowd.positions(time_s[part]))
        if sectors is None:
            values[part] = measure(room, links.by_beam(), noise).reshape(-1, len(columns))
        else:
            snr_db, best = links.by_ap()
            values[part] = measure(room, snr_db, noise)
            sectors[part] = np.where(np.isnan(values[part]), NO_SECTOR, best)
    return Trace(
        source="synthetic hall",
        arms=columns,
        time_s=time_s,
        values=values,
        sectors=sectors,
        positions=positions.round(3, out=positions),
        synthetic=True,
    )


def _arms(room: Room, mode: ArmMode) -> tuple[Arm, ...]:
    names = room.ap_names
    if mode == "ap":
        return tuple(Arm(name) for name in names)
    if mode != "beam":
        raise InputError(unknown("kind of arm", mode, ("ap", "beam")))
    if len(names) * room.ap_sectors > MAX_ARMS:
        raise InputError(
            f"{len(names)} APs of {room.ap_sectors} sectors are more than the {MAX_ARMS} arms allowed; "
            "use fewer of either, or whole APs as arms"
        )
    return tuple(Arm(name, sector) for name in names for sector in range(room.ap_sectors))
