"""Each shape against the recording that it was read off, by the time it takes to reach shares of the energy."""

import csv
from bisect import bisect_left
from itertools import accumulate

import pytest

from simulators.devices import shapes
from simulators.devices.pilot import ControlPilot
from simulators.devices.vehicle import Car, CarModel
from tests.prerequisites import SHARED, needs_shared

SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.995)
CHARGING_KW = 0.15


def minutes_to_shares(power_kw):
    totals = list(accumulate(power_kw))
    return [bisect_left(totals, share * totals[-1]) for share in SHARES]


@needs_shared
@pytest.mark.parametrize(
    ("recording", "shape"),
    [
        ("Ford_Mustang", shapes.abrupt_end),
        ("Kia_Nero", shapes.abrupt_end),
        ("Hyundai_Ioniq_Electric", shapes.stepped_taper),
        ("Nissan_Leaf", shapes.long_tail),
        ("Mitsubishi_Outlander", shapes.pause_and_resume),
        ("Tesla_Model_Y", shapes.slow_then_fast),
    ],
)
def test_a_shape_follows_its_recording_within_5_percent_of_the_time(recording, shape):
    with (SHARED / f"data/curves/ev-cpw/{recording}.csv").open() as file:
        real_kw = [max(float(row["Real Power Avg (kW)"] or 0), 0) for row in csv.DictReader(file)]
    charging = [minute for minute, kw in enumerate(real_kw) if kw > CHARGING_KW]
    real_kw = real_kw[charging[0] : charging[-1] + 1]
    energy_kwh, full_kw = sum(real_kw) / 60, sorted(real_kw)[int(0.85 * len(real_kw))]
    car, pilot = Car(shape(CarModel(1, full_kw * 5), energy_kwh), energy_kwh), ControlPilot(63)
    car.plug_in(pilot, 0, voltage_v=200)
    pilot.offer(40)
    ours_kw = [car.advance(60 * minute) for minute in range(1, 2 * len(real_kw))]
    assert minutes_to_shares(ours_kw) == pytest.approx(minutes_to_shares(real_kw), abs=0.05 * len(real_kw))
