import asyncio
from datetime import timedelta

import pytest

from tests.harness import one_charger
from tests.raw_charger import currents, energy, power


def current(amps, **labels):
    return {"measurand": "Current.Import", "value": amps, **labels}


async def shown(tmp_path, values, **entry):
    async with one_charger(tmp_path, entry=entry) as (live, charger):
        await charger.report(await charger.start(), values)
        return await live.connector()


async def test_16_a_current_on_the_neutral_counts_only_if_the_power_agrees(tmp_path):
    assert (await shown(tmp_path / "a", [current(10, phase="N"), power(2300)]))["current_a"] == [10, 0, 0]
    assert (await shown(tmp_path / "b", [current(1, phase="N"), power(6900)]))["current_a"] is None


async def test_16_a_register_or_power_labelled_n_is_the_total_only_where_there_is_no_other(tmp_path):
    on_n = [power(2300, phase="N"), energy(5060, phase="N")]
    alone = await shown(tmp_path / "a", on_n)
    beside = await shown(tmp_path / "b", [*on_n, power(2000, phase="L1"), energy(5010, phase="L1")])
    assert [(c["power_w"], c["session_energy_wh"]) for c in (alone, beside)] == [(2300, 60), (2000, 10)]


async def test_17_a_single_phase_wallbox_that_reports_its_one_phase_needs_no_repair(tmp_path):
    async with one_charger(tmp_path, entry={"phases": ["L1"]}) as (live, charger):
        await charger.report(await charger.start(), [*currents(10), power(2300)])
        assert (await live.connector())["current_a"] == [10, 0, 0]
        assert (await live.charger_status())["repairs"] == {}


async def test_17_a_phase_that_is_left_out_is_unknown(tmp_path):
    assert (await shown(tmp_path, [*currents(6), power(4140)]))["current_a"] == [6, None, None]


async def test_18_phases_are_summed_only_without_a_total(tmp_path):
    parts = [power(1000, phase=phase) for phase in ("L1", "L2", "L3")]
    assert (await shown(tmp_path / "a", [*parts, energy(5010, phase="L1")]))["session_energy_wh"] == 10
    assert (await shown(tmp_path / "b", parts))["power_w"] == 3000
    assert (await shown(tmp_path / "c", [*parts, power(3010)]))["power_w"] == 3010


async def test_19_each_sample_has_its_own_unit(tmp_path):
    values = [
        power("1.5", phase="L1", unit="kW"),
        power("1500", phase="L2"),
        {"value": "5.02", "unit": "kWh"},
    ]
    connector = await shown(tmp_path, values)
    assert (connector["power_w"], connector["session_energy_wh"]) == (3000, 20)


async def test_20_blank_and_negative_values_are_absent(tmp_path):
    assert (await shown(tmp_path, currents(" 5.5 ", "NaN", "-16")))["current_a"] == [5.5, None, None]


async def test_21_a_begin_value_beside_others_is_never_the_present(tmp_path):
    begin = {"context": "Transaction.Begin"}
    connector = await shown(
        tmp_path, [*currents(6, 6, 6), energy(5040), *currents(0, 0, 0, **begin), energy(5000, **begin)]
    )
    assert (connector["current_a"], connector["session_energy_wh"]) == ([6, 6, 6], 40)


@pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])
async def test_21_a_whole_reading_marked_as_the_first_counts_if_it_shows_current(tmp_path, protocol):
    begin = {"context": "Transaction.Begin"}
    async with one_charger(tmp_path, protocol) as (live, charger):
        transaction = await charger.start()
        for values in (
            currents(8, 8, 8, **begin),
            currents(0, 0, 0, **begin),
            [energy(5010), *currents(2, 2, 2, **begin)],
        ):
            await charger.report(transaction, values)
            assert (await live.connector())["current_a"] == [8, 8, 8]


async def test_22_the_outlet_is_preferred_and_locations_are_not_added(tmp_path):
    values = [*currents(6, 6, 6, location="Outlet"), *currents(40, 30, 20, location="Inlet")]
    assert (await shown(tmp_path, values))["current_a"] == [6, 6, 6]


@pytest.mark.parametrize(("start_wh", "registers_wh"), [(0, [910_000, 910_100]), (910_000, [40, 100])])
async def test_23_a_register_that_jumps_or_restarts(tmp_path, start_wh, registers_wh):
    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start(register_wh=start_wh)
        for register_wh in registers_wh:
            await asyncio.sleep(60)
            await charger.report(transaction, [energy(register_wh)])
        assert (await live.connector())["session_energy_wh"] == 100


async def test_24_a_clock_that_is_ahead_and_then_set_back_blocks_nothing(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start()
        ahead = (live.clock.utc_now() + timedelta(hours=2)).isoformat()
        await charger.report(transaction, currents(5, 5, 5), at=ahead)
        await asyncio.sleep(10)
        await charger.report(transaction, currents(9, 9, 9))
        assert (await live.connector())["current_a"] == [9, 9, 9]


async def test_25_samples_are_sorted(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.start()
        earlier = charger.now()
        await asyncio.sleep(3)
        groups = [(charger.now(), currents(9, 9, 9)), (earlier, currents(2, 2, 2))]
        meter_value = [{"timestamp": at, "sampledValue": values} for at, values in groups]
        await charger.call("MeterValues", {"connectorId": 1, "meterValue": meter_value})
        assert (await live.connector())["current_a"] == [9, 9, 9]


async def test_26_overdue_readings_are_asked_for_and_the_whole_limit_is_booked(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.report(await charger.start(), currents(6, 0, 0))
        await asyncio.sleep(40)
        connector = await live.connector()
        assert (connector["current_a"], connector["booked_a"]) == (None, [16, 16, 16])
        assert {"requestedMessage": "MeterValues", "connectorId": 1} in charger.received("TriggerMessage")


@pytest.mark.parametrize(("vendor", "current_a"), [("KEBA AG", [7, 7, 7]), ("Other", None)])
async def test_27_readings_on_connector_0_count_only_for_a_known_model(tmp_path, vendor, current_a):
    async with one_charger(tmp_path, boot={"chargePointVendor": vendor}) as (live, charger):
        await charger.start()
        await charger.report(None, currents(7, 7, 7), connector=0)
        assert (await live.connector())["current_a"] == current_a


@pytest.mark.parametrize(("rotates_itself", "reported"), [(False, (6, 0, 0)), (True, (0, 6, 0))])
async def test_28_the_rotation_is_applied_exactly_once(tmp_path, rotates_itself, reported):
    entry = {"phases": ["L2", "L3", "L1"], "quirks": {"reports_grid_phases": rotates_itself}}
    assert (await shown(tmp_path, currents(*reported), **entry))["current_a"] == [0, 6, 0]


async def test_17_zeros_that_the_power_contradicts_are_unknown(tmp_path):
    assert (await shown(tmp_path, [*currents(16, 0, 0), power(11_000)]))["current_a"] == [16, None, None]
