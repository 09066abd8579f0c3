import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from gateway.planning.inputs.habits import PastVisit, predicted_visit
from gateway.tables.hints import Hints
from simulators.devices.vehicle import Car, CarModel
from simulators.studies.imports.sessions import read_sessions
from tests.harness import live_gateway
from tests.sites import make_site

MONDAY = datetime(2026, 3, 2, tzinfo=UTC)


def test_the_visits_at_a_similar_hour_decide():
    history = [
        PastVisit(MONDAY - timedelta(weeks=week, hours=-hour), timedelta(hours=stay_h), energy_wh)
        for week in range(1, 6)
        for hour, stay_h, energy_wh in ((8, 9, 20_000), (19, 1, 3000))
    ]
    morning, evening = (predicted_visit(history, MONDAY + timedelta(hours=h), UTC) for h in (7.5, 20))
    assert (morning[1:], evening[1:]) == ((timedelta(hours=9), 20_000), (timedelta(hours=1), 3000))
    assert predicted_visit(history[:2], MONDAY, UTC) is None


async def test_live_sessions_are_scored_teach_a_need_and_can_be_replayed(tmp_path):
    async with live_gateway(make_site(32, 1), tmp_path) as live, live.wallboxes() as virtual:
        box, needs = virtual.boxes["CP1"], []
        for _ in range(4):
            box.plug(Car(CarModel(3, 16), 0.3), id_tag="REGULAR")
            await asyncio.sleep(200)
            needs.append((await live.connector())["need"])
            box.unplug()
            await asyncio.sleep(40)
        quality = (await live.sessions())[0]["quality"]
        log = read_sessions(tmp_path / "ampgate.db", Hints())
    assert needs[:3] == [None] * 3
    assert (needs[3]["source"], needs[3]["energy_kwh"]) == ("history", pytest.approx(0.3, abs=0.01))
    assert (
        quality["energy_share"] == 1 and quality["prompt_start"] > 0.9 and 0 < quality["capacity_use"] < 0.5
    )
    assert [round(session.energy_kwh, 2) for session in log.sessions] == [0.3] * 4
