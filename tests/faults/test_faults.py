"""A few of the days that `python -m benchmarks.faults` plays by the thousand."""

import os
import subprocess
import sys

import pytest

from tests.faults import broken_rules
from tests.faults.day import play
from tests.prerequisites import REPOSITORY


@pytest.mark.parametrize(
    ("seed", "hours"), [(2, 24), (39, 2.5), (160, 2.5), (377, 2.5), (435, 2.5), (566, 2.5), (71092, 13)]
)
def test_no_rule_is_breached(seed, hours):
    outcome = play(seed, hours, plain=True)
    assert outcome.breach is None, outcome.breach
    assert outcome.counts["sessions"] >= 3 and outcome.counts.total() > 25


@pytest.mark.parametrize(
    ("break_it", "seeds"),
    [
        (broken_rules.booked_current_need_not_fit, (1, 0)),
        (broken_rules.increases_do_not_wait, (3, 5)),
        (broken_rules.limits_never_run_out, (4, 1)),
        (broken_rules.silent_is_zero, (3, 6)),
        (broken_rules.an_old_meter_reading_will_do, (10, 24)),
        (broken_rules.learning_is_unbounded, (15, 19)),
        (broken_rules.every_charger_is_taken_to_obey, (6, 8)),
        (broken_rules.no_minimum_off_time, (1, 2)),
        (broken_rules.stops_are_acknowledged_unsaved, (0, 1)),
    ],
)
def test_a_rule_that_is_broken_on_purpose_is_caught(monkeypatch, break_it, seeds):
    """The seeds that are known to show it come first."""
    with monkeypatch.context() as patch:
        break_it(patch)
        seed = next((seed for seed in (*seeds, *range(60)) if play(seed, 1.2, plain=True).breach), None)
    assert seed is not None and play(seed, 1.2, plain=True).breach is None


@pytest.mark.parametrize(("seed", "plain"), [(39, True), (200_000, False)])
def test_a_seed_replays_exactly_in_another_process(seed, plain):
    script = f"from tests.faults.day import play; print(play({seed}, 1, plain={plain}).digest)"
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    elsewhere = subprocess.check_output(
        [sys.executable, "-c", script], cwd=REPOSITORY, env=environment, text=True
    )
    assert elsewhere.strip() == play(seed, 1, plain=plain).digest != play(seed + 1, 1, plain=plain).digest
