import pytest

from beamscout.daemon.config import load_config
from beamscout.policy.errors import InputError


def test_flags_win_over_the_file_and_leave_the_rest(tmp_path):
    (tmp_path / "c.toml").write_text("[policy]\nslots = 4\nseed = 3\n")
    policy = load_config(tmp_path / "c.toml", {"policy.slots": 12, "policy.seed": None}).policy
    assert (policy.slots, policy.seed) == (12, 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "c.toml").write_bytes('[agent]\r\nclient = "Büro"\r\n'.encode(encoding))
    assert load_config(tmp_path / "c.toml").agent.client == "Büro"


def test_file_names_count_from_the_configs_folder(tmp_path):
    (tmp_path / "c.toml").write_text('[rates]\nmcs = "m.csv"\n[adapters.replay]\ntrace = "t.csv"\n')
    (tmp_path / "m.csv").write_text("mcs,snr_db\n8,3\n")
    config = load_config(tmp_path / "c.toml")
    assert config.rates.table().mbps == (0, 2310)
    assert config.adapters["replay"]["trace"] == str(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[policy]\nslot = 3", "unknown key 'policy.slot'; did you mean 'policy.slots'"),
        ("[polcy]", "unknown key 'polcy'; did you mean 'policy'"),
        ('[policy]\nslots = "3"', "policy.slots: expected int, got str"),
        ("[policy]\nhandover = nan", "policy.handover: expected float"),
        ('[policy]\ncontext = "hex"', "context 'hex' is not understood"),
        ("[rates]\nquality_db = [9, 1]", "must rise"),
        ("\n[policy", "not valid TOML"),
        ("version = 2\n[future]", "version 2 is newer"),
    ],
)
def test_a_bad_config_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=rf"c\.toml: .*{cause}"):
        load_config(tmp_path / "c.toml")
