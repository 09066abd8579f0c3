"""Names that real chargers boot under, from public reports and firmware. The profiles are model-labelled."""

import json
from pathlib import Path

import pytest

from drivers.ocpp.quirk_profiles import FOLDER, matching_name, quirk_profile
from drivers.profile_files import shipped_names
from gateway.ports.reports import Identity

BOOTS = [json.loads(line) for line in (Path(__file__).parent / "boot_names.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("boot", BOOTS, ids=lambda boot: boot["make"])
def test_a_real_name_gets_its_profile_but_never_on_a_dc_charger(boot):
    identity = Identity(boot["vendor"] or None, boot["model"], boot["firmware"])
    assert (matching_name(identity), matching_name(identity, is_dc=True)) == (boot["profile"], None)


def test_a_profile_with_no_real_name_behind_it_says_so():
    seen = {name for name in shipped_names(FOLDER) if quirk_profile(name).names == "seen"}
    assert seen == {boot["profile"] for boot in BOOTS} - {None}
