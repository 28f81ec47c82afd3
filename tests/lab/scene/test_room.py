import msgspec
import numpy as np
import pytest

from beamscout.lab.scene.floor import locations, place_aps
from beamscout.lab.scene.room import Ap, Pillar, Room
from beamscout.policy.errors import InputError


def test_the_default_floor_has_250_locations_80_cm_apart():
    xy = locations(Room())
    gaps = np.linalg.norm(xy[:, None] - xy, axis=2)
    assert len(xy) == 250
    assert np.sort(gaps, axis=1)[:, 1] == pytest.approx(0.8)


@pytest.mark.parametrize("room", [Room(), Room(aps=1), Room(aps=2), Room(aps=64, length_m=2, width_m=50)])
def test_automatic_aps_stand_at_the_walls_and_face_inwards(room):
    xy, facing = place_aps(room)
    size = np.array([room.length_m, room.width_m])
    behind = xy - 0.2 * np.column_stack([np.cos(facing), np.sin(facing)])
    assert ((xy > 0) & (xy < size)).all()
    assert ((behind < 0) | (behind > size)).any(axis=1).all()


def test_a_room_decodes_from_toml_with_its_own_aps():
    room = msgspec.toml.decode(
        'aps = [{x_m = 10, y_m = 0, name = "door"}, {x_m = 0, y_m = 4, facing_deg = 45}]', type=Room
    )
    assert room.ap_names == ("door", "ap01")
    assert np.degrees(place_aps(room)[1]) == pytest.approx([90, 45])


def test_an_unknown_key_is_refused():
    with pytest.raises(msgspec.ValidationError, match="lenght_m"):
        msgspec.toml.decode("lenght_m = 5", type=Room)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"length_m": -1}, "length_m"),
        ({"speed_mps": float("nan")}, "speed_mps"),
        ({"walkers": 2.5}, "walkers"),
        ({"aps": 0}, "aps"),
        ({"aps": ()}, "aps"),
        ({"aps": (Ap(21, 1),)}, "outside the room"),
        ({"pillars": (Pillar(1, 9),)}, "outside the room"),
        ({"aps": (Ap(1, 1), Ap(2, 2, name="ap00"))}, "two APs are named 'ap00'"),
    ],
)
def test_a_room_built_in_code_is_checked_too(fields, message):
    with pytest.raises(InputError, match=message):
        Room(**fields)


def test_numpy_numbers_are_accepted():
    assert len(Room(aps=np.int64(3), length_m=np.float64(9)).ap_names) == 3


def test_a_floor_covered_by_pillars_is_refused():
    with pytest.raises(InputError, match="nowhere to stand"):
        locations(Room(length_m=4, width_m=4, pillars=(Pillar(2, 2, radius_m=3),)))
