"""A slice of the day that `benchmarks/jpl_day.py` plays in full."""

from benchmarks.jpl_day import play_day
from simulators.virtual_time import run_in_virtual_time
from tests.prerequisites import SHARED, needs_shared


@needs_shared
def test_a_real_morning_is_safe_accounted_for_and_better_with_learning(tmp_path):
    log = SHARED / "data/sessions/acn_jpl_2019-04.csv"
    learning, reference = (
        run_in_virtual_time(play_day(log, tmp_path / str(learn), learn=learn, from_h=7.5, to_h=7.75))
        for learn in (True, False)
    )
    for result in (learning, reference):
        assert result.wallboxes == 52 and result.stored_sessions == result.sessions > 40
        assert result.overloads.longest_s < 30
        assert (result.largest_meter_difference_wh, result.protocol_errors) == (0, [])
    assert learning.delivered_kwh > reference.delivered_kwh
