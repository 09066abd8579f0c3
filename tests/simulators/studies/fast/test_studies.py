import asyncio
import csv
import json
from dataclasses import replace

import pytest

from gateway.control.sharing.policies import policies
from gateway.values.need import DeclaredNeed
from simulators.devices.traffic import Stay, play
from simulators.devices.vehicle import Car
from simulators.studies.fast.bound import bound_kwh
from simulators.studies.fast.result import simulate
from simulators.studies.fast.scenario import Scenario
from simulators.studies.fast.set_up import set_up
from simulators.studies.fast.study import run_world
from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway
from tests.prerequisites import REPOSITORY, SHARED, needs_shared
from tests.processes import run
from tests.sites import make_site, site_text

OFFICE = REPOSITORY / "config/scenarios"
TWO_CARS = """station,arrival,departure,energy_kwh,phases,max_a
CP1,2026-03-02 08:00Z,2026-03-02 10:00Z,11.04,3,16
CP2,2026-03-02 08:00Z,2026-03-02 09:00Z,11.04,3,16
"""


def world_of(directory, site=None, **keys):
    return set_up(Scenario.model_validate(keys), directory, site).world


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(TWO_CARS)
    return tmp_path / "log.csv"


def test_the_bound_and_two_policies_by_hand(log):
    world = world_of(log.parent, sessions=log.name, fuses_a=[16])
    assert bound_kwh(world) == pytest.approx(22.08)
    assert simulate(world.with_control(policy="equal")).delivered_kwh == pytest.approx(16.56, abs=0.1)
    assert simulate(world.with_control(policy="edf", turn_s=0)).delivered_kwh == pytest.approx(22.08, abs=0.3)
    assert simulate(world.with_control(policy="uncontrolled")).longest_overload_s == pytest.approx(
        3600, abs=5
    )


@pytest.mark.parametrize("policy", policies())
def test_no_policy_beats_the_bound_or_lets_an_overload_last(policy):
    world = world_of(OFFICE, sessions="office-sessions.csv", fuses_a=[40], fleet="real-shapes", days=0.1)
    result = run_world((world.with_control(policy=policy), None))
    assert 0.6 * bound_kwh(world) < result.delivered_kwh <= 1.002 * bound_kwh(world)
    assert result.longest_overload_s < 30


async def test_the_fast_engine_and_real_sockets_agree_within_2_percent(tmp_path):
    rows = [f"CP{n},2026-03-02 08:{4 * n:02}Z,2026-03-02 08:{59 - 3 * n}Z,{2 + n}" for n in range(1, 6)]
    (tmp_path / "log.csv").write_text("\n".join(["station,arrival,departure,energy_kwh", *rows]))
    site = make_site(32, 5, control={"interval_s": 10})
    world = world_of(tmp_path, site, sessions="log.csv", start="2026-03-02 08:00", needs="true")
    async with live_gateway(site, tmp_path, VirtualClock(world.start)) as live, live.wallboxes() as virtual:
        plays = []
        for stay in world.stays:
            live.gateway.connectors[stay.connector].need = DeclaredNeed(
                stay.need.energy_wh, stay.logged.departure
            )
            own = Stay(stay.arrival_s, stay.departure_s, Car(stay.model, stay.logged.energy_kwh), "TAG")
            plays.append(play(virtual.boxes[stay.connector.charger], [own], live.clock))
        await asyncio.gather(*plays)
        live_kwh = sum(box.meter_wh() for box in virtual.boxes.values()) / 1000
    assert live_kwh < 19 and simulate(world).delivered_kwh == pytest.approx(live_kwh, rel=0.02)


@needs_shared
def test_a_busy_jpl_day_comes_within_7_percent_of_the_bound():
    keys = {"fuses_a": [125], "start": "2019-04-16", "days": 1, "needs": "true"}
    world = world_of(SHARED / "data/sessions", sessions="acn_jpl_2019-04.csv", **keys)
    result = simulate(world)
    assert result.delivered_kwh > 0.93 * bound_kwh(world) and result.longest_overload_s < 30


def test_early_leavers_keep_their_declared_departure():
    planned = world_of(OFFICE, sessions="office-sessions.csv", fuses_a=[40])
    early = world_of(
        OFFICE, sessions="office-sessions.csv", fuses_a=[40], early_departures={"share": 0.5, "at": 0.5}
    )
    pairs = list(zip(planned.stays, early.stays, strict=True))
    assert sum(after.departure_s < before.departure_s for before, after in pairs) == len(pairs) // 2
    assert all(replace(after, departure_s=before.departure_s) == before for before, after in pairs)


def test_the_command_prints_json_and_writes_a_trace_and_a_report(log):
    site, trace, report = (log.with_name(name) for name in ("site.yaml", "trace.csv", "report.html"))
    site.write_text(site_text(16, 2))
    done = run("simulate", "--site", site, "--sessions", log, "--trace", trace, "--report", report, "--json")
    (only,) = json.loads(done.stdout)["runs"]
    assert (only["policy"], only["learn"], len(only["sessions"])) == ("dwfq", True, 2)
    rows = list(csv.reader(trace.open()))[1:]
    traced_kwh = sum(float(amps) for row in rows for amps in row[2:]) * 230 * 60 / 3.6e6
    assert traced_kwh == pytest.approx(only["delivered_kwh"], abs=0.01)
    assert "CP2" in report.read_text()


def test_the_smallest_fuse_from_a_log_alone(log):
    done = run("simulate", "--sessions", log, "--target-share", 0.95, "--policy", "edf,equal", "--json")
    found = json.loads(done.stdout)
    assert 16 <= found["smallest_fuse"]["limit_a"] <= 22 and len(found["runs"]) == 2


def test_inspect_and_bad_input(log):
    found = json.loads(run("inspect", log, "--json").stdout)
    assert (
        found.items()
        >= {"kind": "sessions", "rows": 2, "used": 2, "energy_kwh": 22.08, "skipped": {}}.items()
    )
    refused = run("simulate", "--sessions", log, "--fuse", 16, "--policy", "dwqf")
    assert (refused.returncode, refused.stdout) == (2, "") and "'dwfq'" in refused.stderr


def test_a_scenarios_outside_limit_and_a_site_that_follows_the_grid(log):
    limits = [{"start": "2026-03-02 08:00", "hours": 1, "limit_kw": 4.2}]
    assert (
        simulate(world_of(log.parent, sessions=log.name, fuses_a=[32], limits=limits)).delivered_kwh
        < 4.2 + 11.04
    )
    site = make_site(
        chargers=2,
        circuits=[{"id": "main", "limit_a": 32, "tcp": {"voltage_v": [227, 229, 229.8, 236, 238, 240]}}],
    )
    ready = set_up(
        Scenario.model_validate({"sessions": log.name, "feeder": {"site_at": "LOAD55"}}), log.parent, site
    )
    stiff, weak = (run_world((ready.world, grid)) for grid in (None, ready.grid))
    assert weak.delivered_kwh < stiff.delivered_kwh - 1 and stiff.delivered_kwh > 20
