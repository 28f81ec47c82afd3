import numpy as np
import pytest

from beamscout.lab.scene.antenna import Codebook, direction
from beamscout.lab.scene.channel import Channel
from beamscout.lab.scene.room import Ap, Pillar, Room
from beamscout.lab.scene.shadowing import Shadowing

DIRECT, OFF_Y0 = 0, 3


def links(client, bodies=(), heading=np.pi, **fields):
    """One AP at (0, 4) that faces along the room, level with a client who by default faces it."""
    room = Room(**{"aps": (Ap(0, 4),), "ap_height_m": 1, "shadowing_db": 0, **fields})
    others = np.array(bodies, dtype=float).reshape(1, -1, 2)
    return Channel(room).links(np.array([client], dtype=float), np.array([heading]), others)


def paths_db(*args, **fields):
    return links(*args, **fields).isotropic_snr_db[0, 0]


def best_db(*args, **fields):
    return links(*args, **fields).by_ap()[0].item()


def test_snr_at_one_metre_follows_the_link_budget():
    head_on_db = best_db((1, 4), system_loss_db=0, ap_sectors=1, client_sectors=1)
    assert head_on_db == pytest.approx(10 + 15 + 10 - 68.1 + 70.6, abs=0.05)


def test_snr_falls_6_db_with_each_doubling_of_distance_and_a_little_for_oxygen():
    assert best_db((8, 4)) - best_db((16, 4)) == pytest.approx(6.02 + 0.12, abs=0.01)


def test_a_reflection_loses_its_detour_and_the_walls_share():
    direct_db, reflected_db = paths_db((6, 4))[[DIRECT, OFF_Y0]]
    assert direct_db - reflected_db == pytest.approx(20 * np.log10(10 / 6) + 10, abs=0.1)


@pytest.mark.parametrize(("body", "loss_db"), [((3, 4), 25), ((3, 4.4), 0), ((7, 4), 0)])
def test_a_body_blocks_only_between_the_ends(body, loss_db):
    assert paths_db((6, 4))[DIRECT] - paths_db((6, 4), [body])[DIRECT] == pytest.approx(loss_db)


def test_a_shadow_has_a_smooth_edge():
    steps_db = np.diff([paths_db((6, 4), [(3, y_m)])[DIRECT] for y_m in np.arange(4, 4.4, 0.02)])
    assert steps_db.sum() == pytest.approx(25)
    assert -1e-9 <= steps_db.min() <= steps_db.max() < 4


@pytest.mark.parametrize(("body", "loss_db"), [((1.5, 2), 25), ((4.5, 2), 25), ((3, 2), 0)])
def test_either_leg_of_a_reflection_can_be_blocked(body, loss_db):
    assert paths_db((6, 4))[OFF_Y0] - paths_db((6, 4), [body])[OFF_Y0] == pytest.approx(loss_db)


def test_a_reflection_survives_a_block_on_another_sector():
    blocked = links((6, 3), [(3, 3.5)])
    snr_db, sector = blocked.by_ap()
    assert 10 < best_db((6, 3)) - snr_db.item() < 18
    assert blocked.tx.steering_deg[sector.item()] == pytest.approx(np.degrees(np.arctan2(-7, 6)), abs=1.5)


def test_the_users_own_body_blocks_an_ap_behind_them():
    assert paths_db((6, 4))[DIRECT] - paths_db((6, 4), heading=0)[DIRECT] == pytest.approx(25)


def test_a_high_ap_sees_over_distant_heads_but_not_over_pillars():
    clear_db = paths_db((10, 4), ap_height_m=3)[DIRECT]
    assert paths_db((10, 4), [(2, 4)], ap_height_m=3)[DIRECT] == clear_db
    assert paths_db((10, 4), [(9, 4)], ap_height_m=3)[DIRECT] == pytest.approx(clear_db - 25)
    assert paths_db((10, 4), ap_height_m=3, pillars=(Pillar(2, 4),))[DIRECT] == pytest.approx(clear_db - 30)


@pytest.mark.parametrize("y_m", [0.5, 3, 4.2, 7])
def test_the_best_sectors_point_at_each_other(y_m):
    link = links((3, y_m), heading=np.pi)
    tx, rx = np.unravel_index(link.by_pair().argmax(), (64, 36))
    bearing_deg = np.degrees(np.arctan2(y_m - 4, 3))
    assert link.tx.steering_deg[tx] == pytest.approx(bearing_deg, abs=1.5)
    assert link.rx.steering_deg[rx] == pytest.approx(bearing_deg, abs=5.2)


def test_a_sector_has_its_beamwidth_and_side_lobes():
    gain_dbi = Codebook(1, 360, 12, 15).gain_dbi[direction(np.radians([0, 6, -6, 13.5, 19.4])), 0]
    assert gain_dbi == pytest.approx([15, 12, 12, -10, 1.7], abs=0.1)


def test_the_shortcuts_agree_with_a_search_of_all_pairs():
    rng = np.random.default_rng(0)
    people = rng.uniform(0, (20, 8), (30, 21, 2))
    link = Channel(Room()).links(people[:, 0], rng.uniform(0, 7, 30), people[:, 1:])
    pairs = link.by_pair()
    snr_db, sectors = link.by_ap()
    assert pairs.shape == (30, 12, 64, 36)
    np.testing.assert_allclose(link.by_beam(), pairs.max(axis=3), atol=1e-9)
    np.testing.assert_allclose(snr_db, pairs.max(axis=(2, 3)), atol=1e-9)
    np.testing.assert_array_equal(sectors, link.by_beam().argmax(axis=2))


@pytest.mark.filterwarnings("error")
def test_a_client_on_top_of_an_ap_has_a_finite_snr():
    assert np.isfinite(links((0, 4)).by_pair()).all()


def test_shadowing_is_alike_nearby_and_unrelated_far_away():
    field = Shadowing(4000, 3, 1.5, np.random.default_rng(0))
    gain_db = field.gain_db(np.array([(5, 5), (5.1, 5), (5, 6.5), (15, 5)]))
    assert gain_db.std() == pytest.approx(3, rel=0.05)
    assert np.corrcoef(gain_db)[0] == pytest.approx([1, 1, np.exp(-1), 0], abs=0.05)
