from dataclasses import replace

import pytest

from gateway.control.snapshot import MeterReading
from gateway.control.step import step
from gateway.values.battery import BatteryReading
from tests.gateway.control.rig import Rig
from tests.sites import make_site, metered


def test_a_cars_dip_is_not_free_current_however_rare_the_cycles():
    rig = Rig(make_site(chargers=1, control={"interval_s": 60}, **metered(35, 18)), cycle_every_s=60)
    rig.building_a = (18, 18, 18)
    car = rig.plug("CP1")
    assert rig.run(295).limits() == [17]
    car.max_a, car.reports = 0, False
    assert rig.run(5).limits() == [17]
    assert rig.memory.other_load["main"].current_a == (18, 18, 18)


def test_a_battery_that_gives_less_is_seen_while_a_cars_draw_is_unknown():
    battery = {"id": "b", "circuit": "main", "profile": "fronius-gen24", "host": "127.0.0.1"}
    battery |= {"max_charge_kw": 7, "max_discharge_kw": 7}
    rig = Rig(make_site(chargers=1, batteries=[battery], **metered(40, 20)))
    rig.building_a = (10, 10, 10)
    car = rig.plug("CP1", max_a=10)
    rig.run(60)
    car.reading, memory, estimates_a = None, rig.memory, []
    for battery_a in (0, 1):
        snapshot = replace(
            rig.snapshot(),
            meters={"grid": MeterReading((20 + battery_a,) * 3, rig.now_s)},
            batteries={
                "b": BatteryReading(soc_percent=50, power_w=690 * battery_a, at_s=rig.now_s, reverts=True)
            },
        )
        _, memory = step(rig.site, snapshot, memory)
        estimates_a.append(memory.other_load["main"].net_a[0])
    assert estimates_a == pytest.approx([10, 11])


def test_a_car_that_speeds_up_a_little_is_made_room_for_by_its_first_reading():
    rig = Rig(make_site(20, 2))
    first = rig.plug("CP1", response=lambda limit_a: limit_a - 1)
    rig.plug("CP2")
    rig.run(120)
    first.response, first.reports = float, True
    rig.run(1)
    assert sum(rig.verdict(name).limit_a for name in rig.cars) <= 20


def test_a_meter_that_comes_back_does_not_bring_back_the_load_of_before():
    rig = Rig(make_site(chargers=1, **metered(40, 20)), report_every_s=10)
    rig.building_a = (2, 2, 2)
    car = rig.plug("CP1")
    rig.run(60).meter_works = False
    rig.run(65).building_a = (20, 20, 20)
    car.max_a, car.reading, car.reports, rig.meter_works = 5, None, False, True
    assert rig.run(1).memory.other_load["main"].current_a == (20, 20, 20)


def test_a_rise_is_the_buildings_even_if_it_could_hide_behind_a_car():
    rig = Rig(make_site(chargers=2, control={"policy": "equal"}, **metered(32, 20)))
    rig.run(30).plug("CP1", max_a=0, reports=False)
    rig.plug("CP2")
    rig.run(60).building_a = (10, 10, 10)
    assert rig.run(60).limits() == [11, 11]
    rig.unplug("CP1")
    assert rig.run(60).limits() == [22] and rig.longest_overload_s == 0
