import json
from dataclasses import replace
from pathlib import Path

import pytest

from gateway.planning.inputs.series import Series
from simulators.studies.fast.scenario import Scenario
from simulators.studies.fast.set_up import set_up
from simulators.studies.fast.study import run_world
from simulators.studies.fast.world import Load
from tests.processes import run
from tests.sites import make_site, metered

TITLES = "station,arrival,departure,energy_kwh,phases,max_a"
NIGHT_TARIFF = {"price": 0.4, "periods": [{"start": "02:00", "end": "04:00", "price": 0.1}]}


def world_of(directory, rows, site, titles=TITLES):
    (directory / "log.csv").write_text("\n".join([titles, *rows]))
    return set_up(Scenario(sessions="log.csv"), directory, site).world


def test_lookahead_delivers_more_than_dwfq_and_meets_more_needs():
    keys = {"sessions": "config/scenarios/office-sessions.csv", "fuses_a": [32], "needs": "true"}
    world = set_up(Scenario.model_validate(keys), Path()).world
    ahead, queued = (run_world((world.with_control(policy=name), None)) for name in ("lookahead", "dwfq"))
    assert (
        ahead.delivered_kwh > queued.delivered_kwh
        and ahead.metrics["needs_met"] > queued.metrics["needs_met"]
    )
    assert ahead.longest_overload_s < 30


def test_trips_come_from_the_log(tmp_path):
    titles = f"{TITLES},battery_kwh,initial_kwh,trip_km,kwh_per_100km,fast_charge_kw"
    rows = [
        f"CP{n},2026-01-05 08:00,2026-01-05 11:00,35,3,16,40,5,150,16,{kw}" for n, kw in ((1, 25), (2, 50))
    ]
    world = world_of(tmp_path, rows, make_site(17.4, 2, control={"policy": "travel-time"}), titles)
    result = run_world((world, None))
    assert 19_000 <= result.sessions[0].delivered_wh < 19_600 and result.metrics["lost_travel_min"] < 14.5


@pytest.mark.parametrize(("night", "morning", "cheap_hours"), [("03-28", "03-29", 1), ("10-24", "10-25", 3)])
def test_a_night_with_a_clock_change(tmp_path, night, morning, cheap_hours):
    site = make_site(
        16, 1, timezone="Europe/Berlin", tariff=NIGHT_TARIFF, energy_plan={"enabled": True, "horizon_h": 12}
    )
    (session,) = run_world(
        (world_of(tmp_path, [f"CP1,2026-{night} 23:00,2026-{morning} 07:00,33,3,16"], site), None)
    ).sessions
    assert session.delivered_wh > 32_900
    assert session.cost == pytest.approx(11 * (0.1 * cheap_hours + 0.4 * (3 - cheap_hours)), abs=0.3)


def test_what_the_plan_does_today_does_not_depend_on_tomorrow(tmp_path):
    site = make_site(
        chargers=1, **metered(32, 10), tariff={"price": 0.3}, energy_plan={"enabled": True, "horizon_h": 6}
    )
    world = world_of(tmp_path, ["CP1,2026-06-01 08:00,2026-06-01 13:00,15,3,16"], site)
    hours_s = tuple(world.start.timestamp() + 3600 * hour for hour in range(5))

    def first_hours_wh(later_pv_w):
        pv = Load("main", Series(hours_s, (3000, 3000, *[later_pv_w] * 3), 3600))
        return list(run_world((replace(world, pv=(pv,)), None)).sessions[0].step_wh)[:120]

    assert first_hours_wh(0) == first_hours_wh(20_000)


def test_the_plan_command(tmp_path):
    plan = json.loads(
        run("plan", "config/scenarios/home.yaml", "--json", "--report", tmp_path / "plan.html").stdout
    )
    night = [
        price for price, kw in zip(plan["site"]["price"], plan["cars"][0]["power_kw"], strict=True) if kw
    ]
    assert set(night) == {0.21} and [car["short_kwh"] for car in plan["cars"]] == [0, 0]
    assert "meets every need" in (tmp_path / "plan.html").read_text()
    refused = run("plan", "--site", "config/home.yaml")
    assert refused.returncode == 2 and "`start`" in refused.stderr
