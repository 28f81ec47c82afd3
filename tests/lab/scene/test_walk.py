import numpy as np
import pytest

from beamscout.lab.scene.room import Pillar, Room
from beamscout.lab.scene.walk import Crowd, client_walk

STEP_S = 0.02
TIME_S = np.arange(0, 300, STEP_S)


def speeds(xy):
    return np.linalg.norm(np.diff(xy, axis=0), axis=-1) / STEP_S


@pytest.mark.parametrize("speed_mps", [0, 1, 2.5])
def test_the_client_keeps_its_speed(speed_mps):
    measured = speeds(client_walk(Room(speed_mps=speed_mps), 0).position(TIME_S))
    assert measured.max() == pytest.approx(speed_mps)
    assert measured.mean() == pytest.approx(speed_mps, rel=0.01)


def test_the_client_faces_the_way_it_goes_and_turns_gradually():
    walk = client_walk(Room(), 0)
    dx, dy = np.diff(walk.position(TIME_S), axis=0).T
    heading = walk.heading(TIME_S)
    assert np.mean(np.cos(np.arctan2(dy, dx) - heading[1:]) > 0.999) > 0.9
    assert np.abs(np.diff(heading)).max() < 0.2


def test_pauses_leave_the_client_standing_part_of_the_time():
    assert 0.2 < np.mean(speeds(client_walk(Room(pause_s=7), 0).position(TIME_S)) == 0) < 0.8


def test_walkers_stay_in_the_room_and_out_of_pillars():
    xy = Crowd(Room(pillars=(Pillar(10, 4, radius_m=1),)), 0).positions(TIME_S)
    assert ((xy > 0) & (xy < (20, 8))).all()
    assert np.linalg.norm(xy - (10, 4), axis=2).min() > 1.2
    assert speeds(xy).mean() == pytest.approx(1, abs=0.15)


def test_a_client_with_nowhere_to_go_stands_still():
    assert (client_walk(Room(length_m=2, width_m=2, spacing_m=2), 0).position(TIME_S) == 1).all()


def test_clients_of_one_room_take_different_routes():
    first, second = (client_walk(Room(), 0, client).position(TIME_S) for client in (0, 1))
    assert np.linalg.norm(first - second, axis=1).mean() > 2
