import pytest

from beamscout.policy.errors import InputError
from beamscout.policy.mcs import PRESETS, Mcs, RateTable, preset
from beamscout.policy.mcs_file import parse_mcs_file


@pytest.mark.parametrize(
    ("snr_db", "mcs", "mbps"),
    [
        (None, 0, 0),
        (2.59, 0, 0),
        (2.6, 1, 385),
        (7.6, 6, 1540),
        (8.6, 7, 1925),
        (17.5, 11, 3850),
        (40, 12, 4620),
    ],
)
def test_the_rate_is_the_fastest_whose_threshold_is_reached(snr_db, mcs, mbps):
    table = RateTable()
    assert (table.mcs[table.level(snr_db)], table.mbps[table.level(snr_db)]) == (mcs, mbps)


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_agrees_with_a_search_of_its_rows(name):
    table = RateTable(preset(name))
    for snr_db in (step / 8 for step in range(-40, 200)):
        reached = [row.mbps for row in preset(name) if row.snr_db <= snr_db]
        assert table.mbps[table.level(snr_db)] == max(reached, default=0)


@pytest.mark.parametrize(("rssi_dbm", "mcs"), [(-69, 0), (-68, 1), (-66, 2), (-63, 6), (-59, 9), (-53, 12)])
def test_the_standards_sensitivity_gives_exactly_its_mcs(rssi_dbm, mcs):
    table = RateTable()
    assert table.mcs[table.level(table.snr_db(rssi_dbm, "rssi"))] == mcs


def test_the_noise_floor_and_the_quality_scale_can_be_set():
    table = RateTable(noise_floor_dbm=-80, quality_db=(-10, 30))
    assert (table.snr_db(-60, "rssi"), table.snr_db(25, "quality")) == (20, 0)


@pytest.mark.parametrize(
    "text",
    [
        "mcs,snr_db,mbps\n1,2.5,\n12.1,20,5005\n",
        "My radio\n\nMCS; SNR (dB); Rate (Mbit/s); note\n0;-7;27,5\n1;2,5;385;x\n5;off\n;;\n12,1;20;5005\n",
        '# beamscout-mcs 1\nmbps\tmcs\tthreshold\n385\t1\t"2.5"\n5005\t12.1\t20',
    ],
)
def test_a_users_table_reads_the_same_however_it_was_saved(text):
    assert parse_mcs_file(text, "t.csv") == [Mcs(1, 385, 2.5), Mcs(12.1, 5005, 20)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mcs,rate\n1,385", "no header"),
        ("mcs,snr_db\n", "no usable MCS"),
        ("mcs,snr_db\n1,two", "line 2: snr_db is 'two'"),
        ("mcs,snr_db\n# note\n#REF!,2", "line 3: mcs is '#REF!'"),
        ("mcs,snr_db\n1,nan", "line 2: snr_db is nan, outside"),
        ("mcs,snr_db\n1,2,5", "line 2: more values than columns"),
        ("mcs,snr_db\n1,2\n1,3", "line 3: MCS 1 is listed twice"),
        ("mcs,snr_db\n13,20", "needs a rate"),
        ("mcs;snr_db;mbps\n4;6;1.155", "thousands separator"),
        ("# beamscout-mcs 2\nmcs,snr_db\n1,2", "newer"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=rf"t\.csv.*{cause}"):
        parse_mcs_file(text, "t.csv")
