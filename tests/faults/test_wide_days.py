"""A wide day proves something only if what it adds really happens."""

from collections import Counter

import pytest

from tests.faults.day import play

KINDS = (
    "cars with currents every 10 s",
    "cars with currents every 30 s",
    "cars with currents every 60 s",
    "cars with power every 10 s",
    "cars with power every 30 s",
    "cars with register every 60 s",
    "cars with no meter",
    "cars drawing on 1 phases",
    "cars drawing on 2 phases",
    "cars drawing on 3 phases",
    "cars at a second connector in ocpp1.6",
    "cars at a second connector in ocpp2.0.1",
    "defaults on connector 0",
    "ChangeConfiguration rejected",
    "SetVariables rejected",
    "TriggerMessage rejected",
    "sparse readings triggered",
    "wrong clocks after a power cut",
    "power_cut",
    "reload",
)


def test_each_kind_occurs_and_no_rule_is_breached():
    occurred = Counter()
    for seed in (200_000, 200_002, 200_010):
        outcome = play(seed, 2)
        assert outcome.breach is None, outcome.breach
        occurred += outcome.seen + outcome.counts
    assert [kind for kind in KINDS if not occurred[kind]] == []


@pytest.mark.parametrize(
    ("seed", "hours"), [(200082, 0.6), (300135, 5.8), (300226, 1.2), (400173, 4.6), (700124, 0.8)]
)
def test_days_on_which_a_limit_went_astray_with_a_chargers_clock(seed, hours):
    outcome = play(seed, hours)
    assert outcome.breach is None, outcome.breach


@pytest.mark.parametrize(
    "seed", [600201, 800662]
)  # at a low voltage; for a car that has slowed down unreported
def test_a_battery_that_gives_less_overloads_nothing(seed):
    outcome = play(seed, 4.3)
    assert outcome.breach is None, outcome.breach
