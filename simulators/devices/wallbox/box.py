"""The wallbox as tests and the command line see it, and the wiring of its parts."""

from collections.abc import Sequence
from functools import partial

from gateway.ports.clock import Clock
from simulators.devices.vehicle import Car
from simulators.devices.wallbox.access.reservations import Reservations
from simulators.devices.wallbox.access.tags import KnownTags
from simulators.devices.wallbox.commands import Commands
from simulators.devices.wallbox.connector import Connector
from simulators.devices.wallbox.dialect import Dialect
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.hardware import Hardware
from simulators.devices.wallbox.meter import Meter
from simulators.devices.wallbox.outbox import Kind, Outbox
from simulators.devices.wallbox.power import Power
from simulators.devices.wallbox.profiles import Profile
from simulators.devices.wallbox.run_state import RunState
from simulators.devices.wallbox.sessions import FinishedSession, Sessions
from simulators.devices.wallbox.settings import Settings
from simulators.devices.wallbox.statuses import Statuses
from simulators.devices.wallbox.timestamps import OwnClock
from simulators.devices.wallbox.uplink import Uplink
from simulators.devices.wallbox.v16.handlers import Handlers16
from simulators.devices.wallbox.v16.messages import Dialect16
from simulators.devices.wallbox.v201.handlers import Handlers201
from simulators.devices.wallbox.v201.messages import Dialect201
from simulators.devices.wallbox.waiting import run_until_one_ends

PROTOCOLS = ("1.6", "2.0.1")
LONGEST_CODE = 50  # of a fault or a security event, in both versions


def _checked_code(code: str) -> str:
    if not 0 < len(code) <= LONGEST_CODE:
        raise ValueError(f"A fault's code or an event's type has 1 to {LONGEST_CODE} characters")
    return code


class VirtualWallbox:
    """Everything it tells is true at the moment of asking. Use it from the event loop that runs it."""

    def __init__(
        self,
        id: str,
        url: str,
        clock: Clock,
        *,
        protocol: str = "1.6",
        connectors: int = 1,
        max_a: float = 32,
        phases: Sequence[int] = (0, 1, 2),
        cable_a: float = 32,
        password: str | None = None,
        voltage_v: float = 230,
        faults: Faults | None = None,
        wakes_cars: bool = False,
    ) -> None:
        """The id is appended to `url`. `phases` are the grid phases, 0 to 2, on the box's own terminals.

        With `wakes_cars`, the pilot is interrupted once for a car that ignores an offer for 30 s.
        """
        if protocol not in PROTOCOLS:
            raise ValueError(f"The protocol is 1.6 or 2.0.1, not {protocol}")
        if not phases or len(set(phases) & {0, 1, 2}) != len(phases):
            raise ValueError(f"Phases are one to three different numbers from 0 to 2, not {phases}")
        if connectors < 1:
            raise ValueError("A wallbox has at least one connector")
        self.id = id
        self.protocol = protocol
        self.settings = settings = Settings()
        self._faults = faults = faults or Faults()
        clock = OwnClock(clock, faults)
        outbox = Outbox(settings)
        state, meter, tags = RunState(), Meter(id, settings, faults), KnownTags(clock)
        dialect: Dialect = (
            Dialect16(clock, state, meter)
            if protocol == "1.6"
            else Dialect201(id, clock, state, faults, meter, outbox)
        )
        self._hardware = hardware = Hardware(
            clock, state, faults, connectors, max_a, tuple(phases), cable_a, voltage_v, wakes_cars
        )
        self._sessions = sessions = Sessions(hardware, settings, faults, meter, tags, outbox, dialect)
        self._statuses = statuses = Statuses(hardware, outbox, dialect)
        reservations = Reservations(hardware, outbox, dialect)
        self._uplink = uplink = Uplink(
            id,
            url,
            password,
            clock,
            state,
            faults,
            settings,
            outbox,
            dialect,
            self._on_link_change,
            hardware.refresh,
        )
        self._power = power = Power(state, hardware, settings, faults, sessions, uplink)
        self._commands = Commands(
            hardware,
            settings,
            faults,
            outbox,
            dialect,
            sessions,
            uplink,
            meter,
            power,
            statuses,
            tags,
            reservations,
        )
        self._emptied_measurands = False
        faults.watch(self._on_fault_change)
        self._on_fault_change()

    async def run(self) -> None:
        """Talk to the central system until cancelled."""
        handlers = Handlers16 if self.protocol == "1.6" else Handlers201
        await run_until_one_ends(
            self._uplink.run(partial(handlers, self.id, self._commands)),
            self._hardware.run(),
            self._sessions.run(),
            self._commands.reservations.run(),
        )

    def plug(self, car: Car, connector: int = 1, id_tag: str | None = "VIRTUAL") -> None:
        """Plug a car in and present a tag. With None it waits for a remote start."""
        socket = self._connector(connector)
        if socket.plugged:
            raise ValueError(f"Connector {connector} of {self.id} is taken")
        longest = self._commands.dialect.longest_id_tag
        if id_tag is not None and len(id_tag) > longest:
            raise ValueError(f"A tag has at most {longest} characters in OCPP {self.protocol}")
        self._sessions.plug(socket, car, id_tag)

    def unplug(self, connector: int = 1) -> None:
        self._sessions.unplug(self._connector(connector))

    def cut_power(self) -> None:
        """The current stops, and the link drops without a word."""
        self._power.cut()

    def restore_power(self) -> None:
        """It starts with what it had stored. Cars charge at once, and it dials within five seconds."""
        self._power.restore()

    def report_fault(self, code: str, connector: int = 1) -> None:
        """Nothing is offered until it is cleared. Connector 0 is the station."""
        self._set_fault(connector, _checked_code(code))

    def clear_fault(self, connector: int = 1) -> None:
        self._set_fault(connector, None)
        self._sessions.retry_waiting_tags()

    def report_security_event(self, type: str) -> None:
        """It is kept until the central system has it."""
        self._statuses.report_security_event(_checked_code(type))

    def current_a(self, connector: int | None = None) -> tuple[float, float, float]:
        """The true currents in grid phases, of one connector or of all."""
        self._hardware.catch_up()
        sockets = self._hardware.connectors.values() if connector is None else [self._connector(connector)]
        grid_a = [0.0, 0.0, 0.0]
        for socket in sockets:
            for phase, current_a in zip(self._hardware.phases, socket.current_a(), strict=False):
                grid_a[phase] += current_a
        return (grid_a[0], grid_a[1], grid_a[2])

    def offer_a(self, connector: int = 1) -> float:
        return self._connector(connector).pilot.limit_a

    def meter_wh(self, connector: int = 1) -> float:
        return self._connector(connector).meter_wh

    def set_meter_wh(self, register_wh: float, connector: int = 1) -> None:
        """For a wallbox that is not new."""
        self._connector(connector).meter_wh = register_wh

    def status(self, connector: int = 1) -> str:
        """By its OCPP 1.6 name, for both versions."""
        return self._connector(connector).status.value

    @property
    def faults(self) -> Faults:
        return self._faults

    @property
    def url(self) -> str:
        return self._uplink.url

    @property
    def connected(self) -> bool:
        """The socket is open and the boot was accepted."""
        return self._uplink.connected

    @property
    def last_error(self) -> str | None:
        """Why it is not connected; None once it is."""
        return self._uplink.last_error

    @property
    def protocol_errors(self) -> list[str]:
        """Broken frames and schema violations by the central system, and CALLERRORs in either direction."""
        return self._uplink.protocol_errors

    @property
    def finished_sessions(self) -> list[FinishedSession]:
        return self._sessions.finished

    @property
    def profiles(self) -> list[Profile]:
        return self._hardware.profiles.profiles

    @property
    def profile_writes(self) -> int:
        """Accepted SetChargingProfile calls, each of which would wear a real wallbox's flash."""
        return self._commands.profile_writes

    def _connector(self, number: int) -> Connector:
        if number not in self._hardware.connectors:
            raise ValueError(f"{self.id} has no connector {number}")
        self._hardware.catch_up()
        return self._hardware.connectors[number]

    def _set_fault(self, number: int, code: str | None) -> None:
        self._statuses.set_fault(self._connector(number).number if number else 0, code)

    def _on_link_change(self) -> None:
        if self._faults.drops_limits_offline and not self._uplink.connected:
            self._commands.clear_profiles(None, None, None, None)
        if self._commands.outbox.online:
            self._statuses.report(None, Kind.LIVE)
        self._sessions.retry_waiting_tags()

    def _on_fault_change(self) -> None:
        if self._faults.no_start_and_end_readings and not self._emptied_measurands:
            self.settings.sampled_at_start = self.settings.sampled_at_end = ()
        self._emptied_measurands = self._faults.no_start_and_end_readings
        # An idle box has nothing to redo, and may not be on an event loop yet to ask the time.
        if any(connector.transaction for connector in self._hardware.connectors.values()):
            self._hardware.refresh()
