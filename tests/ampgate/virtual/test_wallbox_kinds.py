"""Virtual wallboxes that report little, as the gateway finds them."""

from asyncio import sleep
from datetime import datetime
from itertools import pairwise

import pytest

from ampgate import InputError
from ampgate.testing import simulated_site, virtual_wallboxes
from ampgate.virtual.wallboxes import running_wallboxes
from simulators.devices.reporting import KINDS
from simulators.devices.wallbox import Faults
from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway
from tests.simulators.devices.central_system import both_protocols, ideal_car, wallbox_on_central
from tests.sites import make_site, site_text

ENERGY, POWER, CURRENT = "Energy.Active.Import.Register", "Power.Active.Import", "Current.Import"
ALL = f"{ENERGY},{POWER},{CURRENT}"


def faults_of(kind):
    (faults := Faults()).add_reporting(KINDS[kind])
    return faults


@both_protocols
@pytest.mark.parametrize(
    ("kind", "period_s", "measurands"),
    [
        ("slow30", 30, {ENERGY, POWER, CURRENT}),
        ("slow60", 60, {ENERGY, POWER, CURRENT}),
        ("power", 30, {ENERGY, POWER}),
        ("energy", 60, {ENERGY}),
    ],
)
async def test_a_kind_refuses_a_quicker_pace_and_sends_what_it_measures(protocol, kind, period_s, measurands):
    async with wallbox_on_central(protocol, faults=faults_of(kind)) as (box, central):
        assert await central.sample(ALL, period_s) == ["Accepted", "Accepted"]
        assert sorted(await central.sample(ALL, period_s - 1)) == ["Accepted", "Rejected"]
        box.plug(ideal_car())
        await sleep(3.5 * period_s)
    samples = central.periodic_samples()
    stamps = [datetime.fromisoformat(sample["timestamp"]) for sample in samples]
    assert [round((later - earlier).total_seconds()) for earlier, later in pairwise(stamps)] == [period_s] * 2
    assert {value["measurand"] for sample in samples for value in sample["sampledValue"]} == measurands


@both_protocols
async def test_a_slow_wallbox_rejects_triggers_for_readings_unless_told_otherwise(tmp_path, protocol):
    site = make_site(32, [{"quirks": {"sample_interval_s": 60}}])
    async with live_gateway(site, tmp_path) as live, live.wallboxes({"CP1": protocol}) as virtual:

        async def answer(message):
            return (await live.command("trigger", message=message, connector=1)).json()["status"]

        assert (await answer("MeterValues"), await answer("StatusNotification")) == ("Rejected", "Accepted")
        virtual.boxes["CP1"].faults.rejects_reading_triggers = False
        assert await answer("MeterValues") == "Accepted"


async def test_a_charger_said_to_report_little_is_asked_for_as_much_as_any(tmp_path):
    site = make_site(
        32, [{"quirks": {"reports": kind}} for kind in ("currents", "power", "energy", "nothing")]
    )
    async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
        for box in virtual.boxes.values():
            assert (set(box.settings.sampled), box.settings.sample_interval_s) == (
                {ENERGY, POWER, CURRENT},
                10,
            )


def kinds_of(wallboxes):
    return [next(kind for kind in KINDS if faults_of(kind) == wallbox._box.faults) for wallbox in wallboxes]


@pytest.mark.parametrize(
    ("readings", "kinds"),
    [(None, ["energy", "slow60", "ideal"]), ("none", ["none"] * 3), ("mixed", ["ideal", "slow60", "slow30"])],
)
async def test_a_simulated_site_follows_its_quirks_unless_a_kind_is_named(readings, kinds):
    acu = {"quirk_profile": "mennekes-acu"}
    text = site_text(32, [acu, acu | {"quirks": {"reports": "currents"}}, {}])
    async with simulated_site(text, readings=readings) as site:
        assert kinds_of(site.wallboxes.values()) == kinds


async def test_wallboxes_for_any_central_system_take_a_kind(tmp_path):
    async with live_gateway(make_site(32, 2), tmp_path) as live:
        async with virtual_wallboxes(live.url, "CP1", readings="power") as wallboxes:
            assert kinds_of(wallboxes) == ["power"]
        options = {"protocol": "1.6", "car": None, "id_tag": "A", "password": None, "faults": Faults()}
        async with running_wallboxes(live.url, VirtualClock(), ids=["CP2"], readings="slow30", **options) as [
            box
        ]:
            await sleep(5)
            assert box.connected and box.settings.sample_interval_s == 30


async def test_an_unknown_kind_is_refused_with_a_known_one():
    with pytest.raises(InputError, match="slow60"):
        async with simulated_site(site_text(32, 1), readings="slow-60"):
            pass
