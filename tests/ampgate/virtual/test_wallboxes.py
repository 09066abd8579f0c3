from dataclasses import fields

import pytest

from ampgate.virtual.wallboxes import read_faults, wallbox_ids
from gateway.errors import InputError
from simulators.devices.wallbox import Faults
from tests.prerequisites import REPOSITORY


def test_faults_are_named_with_hyphens_and_may_take_a_number():
    faults = read_faults(["watts-only", "clock-offset-s=-7200", "most-keys-per-message=4"])
    assert faults == Faults(watts_only=True, clock_offset_s=-7200, most_keys_per_message=4)


@pytest.mark.parametrize(
    ("option", "cure"),
    [
        ("wats-only", "Did you mean 'watts-only'"),
        ("watts-only=0", "name alone"),
        ("reply-delay-s", "reply-delay-s=5"),
        ("reply-delay-s=-1", "from 0"),
        ("clock-offset-s=nan", "needs a number"),
        ("most-keys-per-message=1.5", "whole number"),
    ],
)
def test_a_bad_fault_is_refused_with_its_cure(option, cure):
    with pytest.raises(InputError, match=cure):
        read_faults([option])


def test_ids_are_given_or_counted():
    assert (wallbox_ids(2, []), wallbox_ids(1, ["A", "B"])) == (["SIM1", "SIM2"], ["A", "B"])
    for count, ids in [(3, ["A", "B"]), (1, ["A", "A"]), (1, [""])]:
        with pytest.raises(InputError, match="--id"):
            wallbox_ids(count, ids)


def test_every_fault_is_in_the_docs():
    page = (REPOSITORY / "docs/testing.md").read_text()
    assert [field.name for field in fields(Faults) if f"`{field.name}`" not in page] == []
