"""Power cuts and resets: what a wallbox loses, and how it starts again."""

from dataclasses import dataclass

from simulators.devices.wallbox.connector import Connector
from simulators.devices.wallbox.dialect import StopReason
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.hardware import Hardware
from simulators.devices.wallbox.run_state import RunState
from simulators.devices.wallbox.sessions import Sessions
from simulators.devices.wallbox.settings import Settings
from simulators.devices.wallbox.uplink import Uplink


@dataclass
class Power:
    state: RunState
    hardware: Hardware
    settings: Settings
    faults: Faults
    sessions: Sessions
    uplink: Uplink

    def __post_init__(self) -> None:
        self._reset_when_idle = False
        self.hardware.status_watchers.append(self._reset_if_due)

    def cut(self) -> None:
        if self.state.powered:
            self._shut_down()
            self.uplink.lose_power()

    def restore(self) -> None:
        if not self.state.powered:
            self._start_up(StopReason.POWER_LOSS)
            self.uplink.regain_power()

    def reset(self, reason: StopReason) -> None:
        """A soft reset keeps the memory and the calendar. A hard one starts up as after a power cut."""
        self._reset_when_idle = False
        self.hardware.catch_up()
        self.uplink.reboot()
        if reason is StopReason.HARD_RESET:
            self._shut_down()
            self._start_up(reason)
        else:
            self.settings.note_start_up()
            self.sessions.stop_for_reboot(reason)

    def postpone_reset(self) -> bool:
        """Have the reset follow the last transaction. False if none is running."""
        self._reset_when_idle = self._busy()
        return self._reset_when_idle

    def _shut_down(self) -> None:
        self.hardware.catch_up()
        self._reset_when_idle = False
        self.state.powered = self.state.hung = False
        self.sessions.interrupt()
        self.hardware.refresh()

    def _start_up(self, reason: StopReason) -> None:
        self.hardware.catch_up()
        self.hardware.profiles.load_from_flash()
        if self.faults.clock_resets:
            self.hardware.clock.forget_date()
        self.settings.note_start_up()
        self.state.powered = True
        self.sessions.start_up(reason)

    def _busy(self) -> bool:
        return any(connector.transaction for connector in self.hardware.connectors.values())

    def _reset_if_due(self, _: Connector) -> None:
        if self._reset_when_idle and not self._busy():
            self.reset(StopReason.SOFT_RESET)
