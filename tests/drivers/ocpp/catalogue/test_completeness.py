import re
from pathlib import Path

import pytest

import ampgate
from drivers.ocpp.quirk_profiles import FOLDER, matching_name, quirk_profile
from drivers.profile_files import shipped_names
from gateway.ports.reports import Identity
from tests.prerequisites import REPOSITORY
from tests.sites import site_text

MANUAL = (REPOSITORY / "docs/chargers.md").read_text()


def test_each_of_the_sixty_behaviours_has_a_test_and_a_row_in_the_manual():
    code = "".join(path.read_text() for path in Path(__file__).parent.glob("test_*.py"))
    tested = {
        int(number)
        for name in re.findall(r"def test_(\d\d(?:_and_\d\d)?)", code)
        for number in name.split("_and_")
    }
    assert (
        tested == {int(number) for number in re.findall(r"^\| (\d+) \|", MANUAL, re.M)} >= set(range(1, 61))
    )


@pytest.mark.parametrize("name", sorted(set(shipped_names(FOLDER)) - {"standard"}))
def test_a_shipped_profile_matches_its_charger_names_its_sources_and_claims_no_proof(name):
    profile = quirk_profile(name)
    texts = [patterns[0].replace("*", "") if patterns else "x" for _, patterns in profile.match]
    assert matching_name(Identity(*map(str.upper, texts))) == name
    assert profile.evidence in ("public reports", "its firmware's source") and profile.sources
    assert profile.quirks.expiry == "unproven" and profile.quirks.after_power_cut != "keeps-fallback"
    assert f"`{name}`" in MANUAL


def test_a_fault_in_the_users_own_profile_is_named_with_its_line(tmp_path):
    (tmp_path / "site.yaml").write_text(site_text(16, [{"quirk_profile": "Mine.yaml"}]))
    (tmp_path / "Mine.yaml").write_text("quirks:\n  unti: W\n")
    with pytest.raises(ampgate.InputError, match=r"Mine.yaml, line 2.*'unit'"):
        ampgate.check_site(tmp_path / "site.yaml")
