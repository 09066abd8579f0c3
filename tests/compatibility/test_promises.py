import json

import pytest

from ampgate.testing import replay_cycle
from tests.compatibility import surface
from tests.compatibility.stored import RELEASES, seen_after_a_restart, site_in


def test_nothing_that_was_offered_has_gone_and_all_that_is_offered_is_recorded():
    present, recorded = surface.present(), surface.recorded()
    assert not recorded - present, "programs rely on these: put them back"
    assert not present - recorded, "run python -m tests.compatibility.surface"


def as_far_as(found, expected):
    """Without the fields that have been added since."""
    if isinstance(found, dict) and isinstance(expected, dict):
        return {key: as_far_as(value, expected[key]) for key, value in found.items() if key in expected}
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        return [as_far_as(*pair) for pair in zip(found, expected, strict=True)]
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
async def test_the_database_and_the_site_files_of_a_release_open_whole(release, tmp_path):
    expected, found = (
        json.loads((release / "expected.json").read_text()),
        await seen_after_a_restart(release, tmp_path),
    )
    found["every-section.yaml"] = site_in(release, "every-section.yaml").file.model_dump(mode="json")
    assert len(expected["sessions"]["sessions"]) == 3 and as_far_as(found, expected) == expected


def test_a_cycle_that_the_first_release_saved_is_decided_again():
    replay = replay_cycle(RELEASES[0] / "cycle.json")
    assert replay.saved_limits_a == {"CP1/1": 11, "CP2/1": 10, "CP3/1": 10}
    # CP1's car is single-phase. It now makes room for the other two, which also fill L2 and L3.
    assert replay.limits_a == {"CP1/1": 6, "CP2/1": 10, "CP3/1": 10}
