import pytest

from ampgate.site_file.loading import read_site
from gateway.errors import InputError
from tests.sites import site_text


@pytest.mark.parametrize(
    ("keys", "flaw"),
    [
        ({"quirk_profile": "go-e"}, "drops its limits offline"),
        ({"quirks": {"expiry": "none"}}, "takes no limit that expires"),
        ({"quirks": {"purpose": "default", "kind": "relative"}}, "gives each car the last limit anew"),
        ({"quirk_profile": "go-e", "quirks": {"offline": "keeps-limits"}}, None),
        ({"quirk_profile": "openevse"}, "offers its maximum after a power cut"),
        ({}, None),
    ],
)
def test_a_charger_whose_fallback_cannot_be_relied_on_is_named(tmp_path, keys, flaw):
    (tmp_path / "site.yaml").write_text(site_text(chargers=[keys]))
    warnings = [line for line in read_site(tmp_path / "site.yaml").warnings if "hardware current" in line]
    assert [f"'CP1' {flaw}" in line for line in warnings] == ([True] if flaw else [])


def test_a_profile_that_limits_the_whole_station_is_refused_for_two_connectors(tmp_path):
    (tmp_path / "own.yaml").write_text("quirks: {purpose: station}")
    (tmp_path / "site.yaml").write_text(site_text(chargers=[{"connectors": 2, "quirk_profile": "own.yaml"}]))
    with pytest.raises(InputError, match="one by one"):
        read_site(tmp_path / "site.yaml")
