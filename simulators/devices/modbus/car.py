"""A car behind Modbus registers, so that a lab's control-pilot hardware can be its wallbox. See docs/lab.md."""

from simulators.devices.modbus.server import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Device,
    ModbusError,
    Registers,
    packed,
    zeros,
)
from simulators.devices.pilot import ControlPilot, PilotState
from simulators.devices.vehicle import Car

DUTY, INTERRUPTION, STATE = 0, 1, 10
FULL_DUTY = 1000  # in tenths of a percent
STATES = list(PilotState)


class ModbusCar(Device):
    def __init__(self) -> None:
        super().__init__()
        self._pilot = ControlPilot(63)
        self._car: Car | None = None
        self._energy_wh = 0.0

    def plug(self, car: Car) -> None:
        self._car, self._energy_wh = car, 0.0
        car.plug_in(self._pilot, self.now_s)
        car.catch_up = self._catch_up

    def unplug(self) -> None:
        self._catch_up()
        if self._car:
            self._car.unplug()
        self._car = None

    def registers(self, function: int, unit: int) -> Registers:
        self._catch_up()
        pilot, amps = self._pilot, self._car.current_a() if self._car else (0.0, 0.0, 0.0)
        inputs = {DUTY: round(10 * pilot.duty_percent), INTERRUPTION: int(pilot.interruption is not None)}
        outputs = packed(
            STATE, "H", STATES.index(pilot.state), *(round(100 * a) for a in amps), int(pilot.diode_fault)
        )
        return zeros(0, STATE) | inputs | outputs | packed(STATE + 5, "I", round(self._energy_wh))

    def write(self, function: int, unit: int, address: int, words: list[int]) -> None:
        values = dict(enumerate(words, address))
        if not values.keys() <= {DUTY, INTERRUPTION}:
            raise ModbusError(ILLEGAL_ADDRESS)
        if values.get(DUTY, 0) > FULL_DUTY:
            raise ModbusError(ILLEGAL_VALUE)
        self._catch_up()
        self.writes.clear()  # it may run for weeks
        if DUTY in values:
            self._pilot.duty_percent = values[DUTY] / 10
        if INTERRUPTION in values:
            self._pilot.interruption = PilotState.F if values[INTERRUPTION] else None
        self._catch_up()

    def _catch_up(self) -> None:
        if self._car:
            self._energy_wh += self._car.advance(self.now_s)
