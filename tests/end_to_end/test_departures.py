"""A car that waits for a price or for the sun still leaves charged, whatever else limits it."""

import asyncio
from datetime import timedelta

import pytest

from gateway.values.need import DeclaredNeed, NeedSource
from simulators.devices.vehicle import Car, CarModel
from tests.end_to_end.pooled import member
from tests.end_to_end.test_planning import HOUR_S, PLANNED, SLOW, declare, send_prices
from tests.harness import live_gateway
from tests.memory_broker import MemoryBroker
from tests.metered_site import metered_site
from tests.sites import make_site

SURPLUS = {"mode": "surplus"}
WINDOW = {"tcp": {"usual_kw": 5.6, "max_kw": 5.6}}


async def delivered_kwh(live, box, hours, need_kwh):
    """The last quarter of the stay is cheap."""
    await send_prices(live, [0.5, 0.5, 0.5, 0.1, 0.5, 0.5, 0.5, 0.5], round(hours * HOUR_S / 4))
    await declare(live, "CP1", hours, energy_kwh=need_kwh)
    await asyncio.sleep(hours * HOUR_S)
    return box.meter_wh() / 1000


@pytest.mark.parametrize(
    "keys",
    [
        {"circuit": {"limit_kw": 5.6}, "solar": SURPLUS},
        {"circuit": WINDOW, "solar": SURPLUS},
        {"circuit": WINDOW, "energy_plan": PLANNED},
        {"solar": SURPLUS, "energy_plan": PLANNED, "tariff": {"demand_charge": 10}},
    ],
    ids=["solar-power", "solar-tcp", "plan-tcp", "solar-plan"],
)
async def test_under_a_lower_ceiling_than_the_fuse(tmp_path, keys):
    async with metered_site(tmp_path, [0.0] * 3, ["3x16"], control=SLOW, **keys) as site:
        assert await delivered_kwh(site.live, site.boxes[0], 2, 9) > 8.95


async def test_under_the_fallback_of_a_pool_that_is_silent(tmp_path, monkeypatch):
    MemoryBroker(monkeypatch)
    site = make_site(32, 1, control=SLOW, energy_plan=PLANNED, **member("a", fallback_a=8))
    async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
        (box := virtual.boxes["CP1"]).plug(Car(CarModel(3, 16), 50))
        assert await delivered_kwh(live, box, 2, 7) > 6.95


async def test_a_need_that_is_only_predicted_stops_no_car(tmp_path):
    site = make_site(32, 1, control=SLOW, energy_plan=PLANNED)
    async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
        await send_prices(live, [0.5, 0.1, 0.1], HOUR_S)
        (box := virtual.boxes["CP1"]).plug(Car(CarModel(3, 16), 50))
        await asyncio.sleep(10)
        departure = live.clock.utc_now() + timedelta(hours=2)
        live.gateway.chargers["CP1"].connectors[1].offer_need(
            DeclaredNeed(1000, departure, NeedSource.HISTORY)
        )
        await asyncio.sleep(1200)
        assert box.meter_wh() > 3000
