import math

import pytest

from gateway.control.capacity.grid import backoff, droop
from gateway.control.capacity.grid.backoff import DCF, EDCA, Procedure, Signal
from gateway.site.grid import DroopSettings

FREE, BUSY, COLLISION = Signal


def after(procedure, signals, own=DCF, seed=1):
    for signal in signals:
        procedure = backoff.after_slot(procedure, signal, own, seed)
    return procedure


def test_a_backoff_runs_only_while_the_medium_is_free_and_after_the_delay_of_its_class():
    assert after(Procedure(16, 3), [FREE, BUSY, COLLISION, FREE]).backoff == 1
    assert after(Procedure(16, 3), [FREE] * 3).backoff is None
    assert after(Procedure(8, 3), [BUSY, FREE, FREE, FREE, BUSY, FREE, FREE], EDCA[2]).backoff == 2


def test_a_frame_lasts_15_slots_halves_the_window_and_goes_on_while_the_medium_is_free():
    assert after(Procedure(64, None), [BUSY] * 14).backoff is None
    ended = after(Procedure(64, None), [BUSY] * 15)
    assert ended.window == 32 and ended.backoff in range(32)
    assert after(Procedure(64, None), [FREE] * 60)[:2] == (16, None)


def test_a_collision_doubles_every_window_and_stops_half_of_the_procedures():
    found = [after(Procedure(16, None), [COLLISION], seed=seed) for seed in range(2000)]
    assert {p.window for p in found} == {32} and {p.backoff for p in found} == {None, *range(32)}
    assert sum(p.backoff is None for p in found) == pytest.approx(1000, abs=70)
    assert after(Procedure(8, None), [COLLISION], EDCA[0]).window == 8


def test_the_classes_of_table_3_2():
    classes = [backoff.class_of(3600, 3600 * fits) for fits in (0.5, 1.1, 3, 8, 21, 1000)]
    assert classes == [(4, 8, 0), (4, 16, 1), (8, 32, 2), (8, 64, 3), (16, 128, 4), (16, 256, 5)]


def test_the_droop_curves_and_their_lag():
    assert [droop.active_share(pu, DroopSettings()) for pu in (0.87, 0.905, 0.94)] == pytest.approx(
        [0, 0.5, 1]
    )
    ratios = [droop.reactive_ratio(pu) for pu in (0.9, 0.95, 1.0, 1.08)]
    assert ratios == pytest.approx([-0.4843, -0.2422, 0, 0.4843], abs=1e-4)
    assert droop.lagged(0, 1, 60, 60) == pytest.approx(1 - 1 / math.e)
