from contextlib import closing

import pytest

from drivers.modbus.meter import ModbusMeter
from gateway.runtime.ports import DeviceError
from gateway.site.model import MeterEntry
from simulators.modbus_meter import VirtualMeter


def sdm630(port):
    return closing(ModbusMeter(MeterEntry(id="m", profile="eastron-sdm630", host="127.0.0.1", port=port)))


async def test_export_takes_its_sign_from_the_power_of_its_phase():
    async with VirtualMeter(lambda: (10.0, -20.0, 0.0)) as device:
        with sdm630(device.port) as meter:
            sample = await meter.read()
    assert (sample.current_a, sample.voltage_v, sample.power_w) == ((10, -20, 0), (230, 230, 230), -2300)


async def test_a_meter_that_hangs_fails_and_then_recovers():
    async with VirtualMeter(lambda: (1.0, 2.0, 3.0)) as device:
        with sdm630(device.port) as meter:
            device.hangs = True
            with pytest.raises(DeviceError, match="no answer"):
                await meter.read()
            device.hangs = False
            assert (await meter.read()).current_a == (1, 2, 3)
