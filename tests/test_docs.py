import re
from pathlib import Path

import msgspec
import pytest
from support import make_trace, play

from beamscout.adapters.conformance import check_adapter
from beamscout.daemon.config import Config, load_config
from beamscout.policy.decision import Decision
from beamscout.policy.interface import Setup
from beamscout.policy.mcs import RateTable
from beamscout.policy.mcs_file import parse_mcs_file

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_example_adapter_conforms_and_the_example_policy_runs():
    names = {}
    for code in blocks("architecture.md", "python"):
        exec(code, names)
    assert [f for f in check_adapter(names["Steady"](None, "ap")) if f.problem] == []
    [decision] = play(make_trace([[3, 12, 20]]), names["FirstGood"](Setup(RateTable(), None, None, None)))
    assert (decision.ap, decision.probe_count) == ("ap1", 2)


def test_the_example_decision_has_exactly_the_fields_of_a_real_one():
    assert list(msgspec.json.decode(blocks("protocol.md", "json")[0])) == list(Decision.__struct_fields__)


def test_the_example_config_and_mcs_table_load(tmp_path):
    (tmp_path / "c.toml").write_text(blocks("config.md", "toml")[0])
    assert load_config(tmp_path / "c.toml").policy.slots == 12
    assert [row.mcs for row in parse_mcs_file(blocks("config.md", "csv")[0], "docs")] == [1, 8, 12.1]


def test_every_config_key_is_documented():
    page = (ROOT / "docs" / "config.md").read_text()
    tables = {name: value for name, value in msgspec.to_builtins(Config()).items() if isinstance(value, dict)}
    assert [f"{t}.{key}" for t, keys in tables.items() for key in keys if f"`{t}.{key}`" not in page] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
