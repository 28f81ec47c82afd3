"""From where a client and other people stand to the SNR of every AP and sector pair. It knows no time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beamscout.lab.scene.antenna import Codebook, direction
from beamscout.lab.scene.blockage import Cylinders, leg_loss_db
from beamscout.lab.scene.floor import BODY_RADIUS_M, Floats, place_aps, place_pillars
from beamscout.lab.scene.rays import PATHS, Rays, trace_rays
from beamscout.lab.scene.room import Room
from beamscout.lab.scene.shadowing import WAVES, Shadowing
from beamscout.lab.scene.streams import Stream, generator
from beamscout.policy.mcs import NOISE_FLOOR_DBM

WAVELENGTH_M = 299_792_458 / 60.48e9
OXYGEN_DB_PER_M = 0.015
BODY_HEIGHT_M = 1.75
OWN_BODY_BEHIND_M = 0.35
_NEAREST_M = 0.3
_CHUNK_VALUES = 400_000


@dataclass(frozen=True)
class Links:
    """Every path between the APs and a client; the arrays are samples x APs x paths.

    A sector pair's SNR is that of the strongest path through it. This lets the best sectors be found
    exactly without going through the pairs.
    """

    isotropic_snr_db: Floats
    departure: NDArray[np.intp]
    arrival: NDArray[np.intp]
    tx: Codebook
    rx: Codebook

    def by_pair(self) -> Floats:
        """SNR as samples x APs x transmit sectors x receive sectors."""
        sent_db = self.isotropic_snr_db[..., None] + self.tx.gain_dbi[self.departure]
        rx_dbi = self.rx.gain_dbi[self.arrival]
        snr_db: Floats = sent_db[:, :, 0, :, None] + rx_dbi[:, :, 0, None]
        for path in range(1, PATHS):
            np.maximum(snr_db, sent_db[:, :, path, :, None] + rx_dbi[:, :, path, None], out=snr_db)
        return snr_db

    def by_beam(self) -> Floats:
        """SNR as samples x APs x transmit sectors, each with its best receive sector."""
        snr_db: Floats = (self._received_db()[..., None] + self.tx.gain_dbi[self.departure]).max(axis=2)
        return snr_db

    def by_ap(self) -> tuple[Floats, NDArray[np.intp]]:
        """The best pair's SNR and its transmit sector, each as samples x APs."""
        snr_db = self._received_db() + self.tx.best_gain_dbi[self.departure]
        best = np.take_along_axis(self.departure, snr_db.argmax(axis=2)[..., None], axis=2)[..., 0]
        return snr_db.max(axis=2), self.tx.best_sector[best]

    def _received_db(self) -> Floats:
        return self.isotropic_snr_db + self.rx.best_gain_dbi[self.arrival]


class Channel:
    """A room's radio channel, free of measurement noise. The seed fixes its shadowing."""

    def __init__(self, room: Room, seed: int = 0) -> None:
        self.room = room
        self.ap_xy, self.ap_facing = place_aps(room)
        self.tx = Codebook(room.ap_sectors, room.ap_span_deg, room.ap_beamwidth_deg, room.ap_gain_dbi)
        self.rx = Codebook(
            room.client_sectors, room.client_span_deg, room.client_beamwidth_deg, room.client_gain_dbi
        )
        paths = len(self.ap_xy) * PATHS
        self._shadowing = Shadowing(
            paths, room.shadowing_db, room.shadowing_distance_m, generator(seed, Stream.SHADOWING)
        )
        widest = max(room.ap_sectors, 2 * WAVES, 2 * (room.walkers + len(room.pillars) + 1))
        self.chunk = max(1, _CHUNK_VALUES // (paths * widest))
        """How many samples to ask for at once to stay within about 10 MB, `Links.by_pair` aside."""

    def links(self, client: Floats, heading: Floats, bodies: Floats) -> Links:
        """For a client (samples x 2) that faces `heading` (radians) among bodies (samples x people x 2).

        The user's own body is added here, behind the client.
        """
        room = self.room
        rays = trace_rays(np.array([room.length_m, room.width_m]), self.ap_xy, client)
        distance_m = np.maximum(np.hypot(rays.length_m, room.ap_height_m - room.client_height_m), _NEAREST_M)
        snr_db = (
            (room.tx_power_dbm - room.system_loss_db - NOISE_FLOOR_DBM)
            - 20 * np.log10(4 * np.pi * distance_m / WAVELENGTH_M)
            - OXYGEN_DB_PER_M * distance_m
            - self._blockage_db(rays, client, self._cylinders(client, heading, bodies))
            + self._shadowing.gain_db(client).reshape(distance_m.shape)
        )
        snr_db[..., 1:] -= room.reflection_loss_db
        departure = direction(_angle(rays.departure) - self.ap_facing[:, None])
        arrival = direction(_angle(rays.arrival) - heading[:, None, None])
        return Links(snr_db, departure, arrival, self.tx, self.rx)

    def _cylinders(self, client: Floats, heading: Floats, bodies: Floats) -> Cylinders:
        room = self.room
        user = user_of(client, heading)
        pillars, radii_m = place_pillars(room)
        others = bodies.shape[1]
        return Cylinders(
            np.hstack([user[:, None], bodies, np.broadcast_to(pillars, (len(client), *pillars.shape))]),
            np.concatenate([np.full(1 + others, BODY_RADIUS_M), radii_m]),
            np.repeat([BODY_HEIGHT_M, np.inf], [1 + others, len(pillars)]),
            np.array(
                [room.own_body_loss_db, *[room.body_loss_db] * others, *(p.loss_db for p in room.pillars)]
            ),
        )

    def _blockage_db(self, rays: Rays, client: Floats, cylinders: Cylinders) -> Floats:
        room = self.room
        slope = (room.ap_height_m - room.client_height_m) / rays.length_m
        loss_db = leg_loss_db(
            client[:, None], rays.arrival, rays.last_leg_m, room.client_height_m, slope, cylinders
        )
        first_leg_m = (rays.length_m - rays.last_leg_m)[:, :, 1:]
        loss_db[:, :, 1:] += leg_loss_db(
            self.ap_xy[None],
            rays.departure[:, :, 1:],
            first_leg_m,
            room.ap_height_m,
            -slope[:, :, 1:],
            cylinders,
        )
        return loss_db


def user_of(client: Floats, heading: Floats) -> Floats:
    """Where the person stands who holds a client."""
    ahead: Floats = np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    return client - OWN_BODY_BEHIND_M * ahead


def _angle(unit: Floats) -> Floats:
    return np.arctan2(unit[..., 1], unit[..., 0])
