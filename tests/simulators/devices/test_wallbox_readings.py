from asyncio import sleep
from datetime import datetime

from simulators.devices.wallbox import Faults
from tests.simulators.devices.central_system import both_protocols, ideal_car, wallbox_on_central

ENERGY = "Energy.Active.Import.Register"
MEASURANDS = f"{ENERGY},Power.Active.Import,Current.Import"


async def central_after_a_session(protocol, **faults):
    async with wallbox_on_central(protocol, faults=Faults(**faults)) as (box, central):
        assert await central.sample(MEASURANDS, 10) == ["Accepted"] * 2
        box.plug(ideal_car())
        await sleep(25)
        assert (box.status(), box.current_a()) == ("Charging", (32, 32, 32))
        box.unplug()
        await sleep(1)
    return central


def readings(central):
    samples = [sample for _, _, payload in central.calls for sample in payload.get("meterValue", [])]
    return [reading for sample in samples for reading in sample["sampledValue"]]


@both_protocols
async def test_a_wallbox_without_a_meter_reads_zero(protocol):
    central = await central_after_a_session(protocol, reads_zero=True)
    assert {float(reading["value"]) for reading in readings(central)} == {0}
    assert not any(stop["meterStop"] for stop in central.received("StopTransaction"))


@both_protocols
async def test_a_wallbox_can_send_no_readings_or_no_currents(protocol):
    assert readings(await central_after_a_session(protocol, no_readings=True)) == []
    central = await central_after_a_session(protocol, power_only=True)
    assert {reading["measurand"] for reading in readings(central)} == {ENERGY, "Power.Active.Import"}


@both_protocols
async def test_a_reading_can_be_that_of_its_intervals_start(protocol):
    central = await central_after_a_session(protocol, stamps_interval_start=True)
    samples = central.periodic_samples()
    stamps = [datetime.fromisoformat(sample["timestamp"]) for sample in samples]
    assert [round((stamp - central.clock.start).total_seconds()) for stamp in stamps] == [0, 10]
    assert [float(sample["sampledValue"][-1]["value"]) for sample in samples] == [0, 32]


@both_protocols
async def test_readings_can_be_mislabelled(protocol):
    central = await central_after_a_session(protocol, register_on_neutral=True, marks_readings_begin=True)
    values = central.periodic_samples()[-1]["sampledValue"]
    assert [reading.get("phase") for reading in values] == ["N", None, "L1", "L2", "L3"]
    assert {reading["context"] for reading in values} == {"Transaction.Begin"}


@both_protocols
async def test_a_status_can_stay_charging_with_a_full_car(protocol):
    async with wallbox_on_central(protocol, faults=Faults(stays_charging=True)) as (box, central):
        box.plug(ideal_car(energy_kwh=0.1))
        await sleep(100)
        assert (box.status(), box.current_a()) == ("Charging", (0, 0, 0))
        assert "SuspendedEV" not in str(central.calls)


async def test_empty_lists_for_start_and_end_can_be_filled():
    async with wallbox_on_central("2.0.1", faults=Faults(no_start_and_end_readings=True)) as (box, central):
        for _ in range(2):
            box.plug(ideal_car())
            await sleep(5)
            box.unplug()
            for variable in ("TxStartedMeasurands", "TxEndedMeasurands"):
                assert await central.configure("", f"SampledDataCtrlr.{variable}", ENERGY) == "Accepted"
    ends = [event for event in central.received("TransactionEvent") if event["eventType"] != "Updated"]
    assert ["meterValue" in event for event in ends] == [False, False, True, True]


@both_protocols
async def test_a_list_of_measurands_can_need_a_reboot(protocol):
    async with wallbox_on_central(protocol, faults=Faults(settings_need_reboot=True)) as (box, central):
        assert await central.sample("Current.Import", 10) == ["RebootRequired", "Accepted"]
        box.plug(ideal_car())
        await sleep(30)
        assert (box.settings.sampled, central.periodic_samples()) == (("Current.Import",), [])
        await central.hard_reset()
        await sleep(15)
        assert len(central.periodic_samples()) == 1
