import asyncio
import os
import signal
from datetime import UTC, datetime, timedelta

import pytest

from gateway.planning.problem import NoPlan
from gateway.runtime.plans import planner
from gateway.runtime.plans.solver import Solver
from gateway.store import samples
from gateway.store.records import MeanSample
from simulators.devices.battery import Battery
from simulators.devices.vehicle import Car, CarModel
from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway, until
from tests.metered_site import metered_site
from tests.sites import make_site

HOUR_S = 3600
SLOW = {"interval_s": 30, "lease_s": 600}
PLANNED = {"enabled": True, "horizon_h": 3, "finish_early_min": 5}


async def declare(live, charger, hours, **need):
    departure = (live.clock.utc_now() + timedelta(hours=hours)).isoformat()
    response = await live.api.put(
        f"/api/v1/chargers/{charger}/connectors/1/need", json={"departure": departure, **need}
    )
    return response.raise_for_status().json()


async def send_prices(live, values, step_s=900):
    body = {"start": "2026-01-05T08:00:00Z", "step_s": step_s, "values": values}
    (await live.api.put("/api/v1/series/price", json=body)).raise_for_status()


@pytest.mark.parametrize(("policy", "stops"), [("travel-time", 1), ("equal", 2)])
async def test_case_1_of_fridgen_et_al_over_sockets(tmp_path, policy, stops):
    circuits = [{"id": "main", "limit_a": 32, "limit_kw": 12}]
    control = {**SLOW, "policy": policy, "trips": {"efficiency": 1}, "kwh_per_100km": 16}
    site = make_site(chargers=[{"max_a": 16}] * 2, circuits=circuits, control=control)
    async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
        for (name, box), km in zip(virtual.boxes.items(), (200, 150), strict=True):
            box.plug(Car(CarModel(3, 16), 35))
            await declare(live, name, 3, trip_km=km, battery_kwh=40, soc_percent=12.5)
        await asyncio.sleep(3 * HOUR_S)
        stored_kwh = [
            5 + session["energy_wh"] / 1000
            for session in sorted(await live.sessions(), key=lambda s: s["charger"])
        ]
    assert (stored_kwh[0] < 32) + (stored_kwh[1] < 24) == stops and sum(stored_kwh) > 44.5


async def test_cars_share_the_cheap_hour_and_their_sessions_are_priced(tmp_path):
    site = make_site(16, 2, control=SLOW, energy_plan=PLANNED)
    async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
        await send_prices(live, [0.5, 0.5, 0.1, 0.1, 0.1, 0.1, 0.5, 0.5, 0.5, 0.5])
        for name, box in virtual.boxes.items():
            box.plug(Car(CarModel(3, 16), 5))
            await declare(live, name, 2, energy_kwh=5)
        await asyncio.sleep(600)
        assert [(c["limit_a"], c["reason"]) for c in (await live.get("status"))["connectors"]] == [
            (0, "plan")
        ] * 2
        plan = (await live.get("plan"))["plan"]
        assert max(plan["site"]["grid_kw"]) < 11.1 and [car["short_kwh"] for car in plan["cars"]] == [0, 0]
        assert (
            "planned to be done"
            in (await live.api.get((await live.get("chargers/CP1/connectors/1/driver-link"))["path"])).text
        )
        assert "In time" in (await live.api.get("/plan")).text
        await asyncio.sleep(5400)
        for session in await live.sessions():
            assert session["energy_wh"] > 4950 and 0.5 < session["cost"] < 0.6
        assert virtual.overloads.count == 0


async def test_neither_a_car_without_a_need_nor_a_boosted_one_waits(tmp_path):
    async with (
        live_gateway(make_site(32, 2, control=SLOW, energy_plan=PLANNED), tmp_path) as live,
        live.wallboxes() as virtual,
    ):
        await send_prices(live, [0.5, 0.1, 0.1], HOUR_S)
        for box in virtual.boxes.values():
            box.plug(Car(CarModel(3, 16), 50))
        await declare(live, "CP2", 2.5, energy_kwh=5)
        await asyncio.sleep(200)
        assert [box.offer_a() >= 16 for box in virtual.boxes.values()] == [True, False]
        await live.api.patch("/api/v1/chargers/CP2/connectors/1/steering", json={"mode": "boost"})
        await until(lambda: virtual.boxes["CP2"].offer_a() >= 12, 60)


async def test_the_battery_buys_cheap_and_covers_a_load_that_was_not_forecast(tmp_path):
    battery, building_a = Battery(10, 15_000, soc_percent=10), [4.0] * 3
    keys = {"capacity_kwh": 10, "grid_exchange": "charge"}
    async with metered_site(
        tmp_path, building_a, [None], battery=battery, battery_keys=keys, energy_plan=PLANNED
    ) as site:
        await send_prices(site.live, [0.1] + [0.6] * 15)
        await asyncio.sleep(600)
        assert battery.power_w > 10_000
        await asyncio.sleep(400)
        building_a[:] = [1.0] * 3
        await asyncio.sleep(40)
        assert sum(site.virtual.load_a("main")) > -0.5  # no planned discharge goes to the grid
        building_a[:] = [30.0] * 3
        await asyncio.sleep(40)
        assert battery.power_w < -1000


async def test_forecasts_come_from_the_stored_history(tmp_path):
    now_s = int(datetime(2026, 1, 5, 8, tzinfo=UTC).timestamp())
    past = [
        MeanSample(
            900, at_s, "site/load", 900, None, None, None, 9000 if at_s % 86_400 >= 10 * HOUR_S else 690, None
        )
        for at_s in range(now_s - 20 * 86_400, now_s, 900)
    ]
    async with live_gateway(make_site(), tmp_path) as live:
        await live.gateway.database.write(lambda db: samples.add(db, past))
    async with metered_site(tmp_path, [1.0] * 3, [None], energy_plan=PLANNED) as site:
        load_kw = (await site.live.get("plan"))["plan"]["site"]["load_kw"]
        assert load_kw == pytest.approx([0.69] * 8 + [9] * 4, abs=0.05)
        assert len((await site.live.get("forecast-errors"))["load"]) == 24


async def test_a_price_file_is_followed_and_what_was_sent_survives_a_restart(tmp_path):
    path = tmp_path / "prices.csv"
    site = make_site(series={"price": {"file": str(path)}})
    async with live_gateway(site, tmp_path) as live:
        await asyncio.sleep(12)
        assert await live.alerts() == {("series-file", "price")}
        path.write_text("Zeit;Preis ct/kWh\n05.01.2026 08:00;12,5\n05.01.2026 09:00;-3\n13.01.2026 09:00;-\n")
        await asyncio.sleep(80)
        assert [point["value"] for point in await live.get("series/price")][::4] == [
            0.125,
            -0.03,
        ] and not await live.alerts()
        export = (
            '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]"\n'
            '"05.01.2026 10:00 - 05.01.2026 11:00","80"\n"05.01.2026 11:00 - 05.01.2026 12:00","90"\n'
        )
        assert (await live.api.post("/api/v1/series/price/import?dates=day-first", content=export)).json()[
            "hours"
        ] == 2
        refused = await live.api.put(
            "/api/v1/series/price", json={"start": "2001-01-01T00:00", "values": [1]}
        )
        assert refused.status_code == 422 and "Check the dates" in refused.text
    async with live_gateway(site, tmp_path) as live:
        await asyncio.sleep(1)
        assert [point["value"] for point in await live.get("series/price")][::4] == [0.125, 0.08, 0.09]


async def test_a_trip_needs_its_battery_and_survives_a_restart(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        refused = await live.api.put(
            "/api/v1/chargers/CP1/connectors/1/need", json={"departure": "2026-01-06T08:00", "trip_km": 100}
        )
        assert refused.status_code == 422 and "Give all three" in refused.text
        need = await declare(live, "CP1", 9, trip_km=100, battery_kwh=50, soc_percent=22)
        assert need["energy_kwh"] == pytest.approx(10.2) and need["trip_kwh"] == 20
    async with live_gateway(make_site(), tmp_path, VirtualClock()) as live:
        assert (await live.connector())["need"] == need


def no_solution(*_):
    raise NoPlan("there is no solution")


@pytest.mark.parametrize("fault", ["killed", "hung", "unsolved"])
async def test_a_failing_solver_leaves_dwfq_and_an_alert(tmp_path, monkeypatch, fault):
    site = make_site(36, 2, control={"policy": "lookahead", "solver_limit_s": 3})
    async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
        for name, box in virtual.boxes.items():
            box.plug(Car(CarModel(3, 32), 90))
            await declare(live, name, 4, energy_kwh=40)
        await asyncio.sleep(60)
        if fault == "unsolved":
            monkeypatch.setattr(planner, "make_plan", no_solution)
        else:
            os.kill(live.gateway.planner.solver.pid, signal.SIGKILL if fault == "killed" else signal.SIGSTOP)
        cycles = live.gateway.cycles
        await declare(live, "CP2", 4, energy_kwh=20)
        await asyncio.sleep(25)
        assert await live.alerts() == {("plan-failed", "plan")} and live.gateway.cycles >= cycles + 3
        assert [box.offer_a() for box in virtual.boxes.values()] == pytest.approx([24, 12], abs=1)
        monkeypatch.undo()
        await asyncio.sleep(45)
        assert not await live.alerts() and (await live.get("plan"))["plan"]


@pytest.mark.real_time
async def test_the_loop_goes_on_while_a_solver_hangs():
    solver = Solver()
    try:
        assert await solver.solve(30, abs, -1) == 1
        hanging = asyncio.create_task(solver.solve(600, signal.pause))
        for _ in range(5):
            await asyncio.sleep(0.01)
        assert not hanging.done()
        os.kill(solver.pid, signal.SIGKILL)
        with pytest.raises(NoPlan, match="has ended"):
            await hanging
    finally:
        solver.close()
