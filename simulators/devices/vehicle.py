"""A car on a control pilot. No I/O: time is an argument, and results do not depend on the step."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from simulators.devices.pilot import ControlPilot, PilotState

SLOWEST_DECREASE_S = 5.0  # IEC 61851-1 gives a car this long to follow a lower limit

# Looked up by the second, so that how often a car is watched does not change what it does.
_NOISE = tuple(2 * draw() - 1 for draw in [random.Random(0).random] * 1009)


@dataclass(frozen=True)
class Stage:
    """Once only `missing_kwh` are left, the car takes no more than `max_a`: for `lasts_s`, or until the next."""

    missing_kwh: float
    max_a: float
    lasts_s: float = math.inf


@dataclass(frozen=True)
class CarModel:
    """With the defaults, an ideal car: a second after a change it draws exactly min(limit, max_a)."""

    phases: int
    max_a: float
    reaction_s: float = 1.0
    noise_a: float = 0.0  # the largest deviation; its mean is zero, so it carries no energy
    below_limit_a: float = 0.0
    taper_kwh: float = 0.0  # over this last part the current falls in line with the energy still missing,
    taper_end_a: float = 2.0  # from max_a to this, where the car stops
    sleeps_after_s: float | None = None  # without a first offer
    stages: tuple[Stage, ...] = ()  # in the order in which they come

    def __post_init__(self) -> None:
        if self.phases not in (1, 2, 3):
            raise ValueError(f"A car charges on 1, 2 or 3 phases, not {self.phases}")
        if self.taper_kwh and not 0 < self.taper_end_a < self.max_a:
            raise ValueError("A taper must end above 0 A, or the car would never finish, and below max_a")


CAR_MODELS = {
    "1x16": CarModel(1, 16, 4.0, noise_a=0.05, below_limit_a=0.3, taper_kwh=0.6, sleeps_after_s=120),
    "1x32": CarModel(1, 32, 3.0, noise_a=0.1, below_limit_a=0.4, taper_kwh=1.0),
    "3x16": CarModel(3, 16, 2.0, noise_a=0.05, below_limit_a=0.2, taper_kwh=1.0),
    "3x32": CarModel(3, 32, 5.0, noise_a=0.1, below_limit_a=0.5, taper_kwh=2.0),
}


def _nothing() -> None:
    """Stands in for `Car.catch_up` while the owner steps the car itself."""


class Car:
    """Call `plug_in`, then in turn change the pilot and `advance`."""

    def __init__(self, model: CarModel, energy_kwh: float, seed: int = 0) -> None:
        self.model = model
        self.energy_kwh = energy_kwh
        # An owner that advances the car only on demand puts here how to bring it up to the present.
        self.catch_up: Callable[[], None] = _nothing
        self._max_a = model.max_a
        self._missing_wh = energy_kwh * 1000
        self._noise_offset = random.Random(seed).randrange(len(_NOISE))
        taper_wh = model.taper_kwh * 1000
        self._taper_a_per_wh = (model.max_a - model.taper_end_a) / taper_wh if taper_wh else 0.0
        self._pilot: ControlPilot | None = None
        self._phases = model.phases
        self._wh_per_amp_second = 0.0
        self._time_s = 0.0
        self._stages = list(model.stages)  # still to come
        self._stage_a = self._stage_ends_s = math.inf
        self._asleep = False
        self._ignores_pilot = False
        self._sleeps_at_s = math.inf
        self._setpoint_a = 0.0
        self._coming: list[tuple[float, float]] = []  # (when, setpoint) that the car has yet to act on

    @property
    def delivered_wh(self) -> float:
        self.catch_up()
        return self.energy_kwh * 1000 - self._missing_wh

    @property
    def full(self) -> bool:
        self.catch_up()
        return self._missing_wh <= 0

    @property
    def asleep(self) -> bool:
        self.catch_up()
        return self._asleep

    @property
    def max_a(self) -> float:
        """The car's own maximum, which it follows after its reaction time. At 0 it pauses."""
        return self._max_a

    @max_a.setter
    def max_a(self, max_a: float) -> None:
        self.catch_up()  # the past ran on the old value
        self._max_a = max_a
        self.catch_up()

    def plug_in(
        self, pilot: ControlPilot, now_s: float, supply_phases: int = 3, voltage_v: float = 230
    ) -> None:
        if self._pilot:
            raise ValueError("This car is already plugged in")
        self._pilot = pilot
        self._phases = min(self.model.phases, supply_phases)
        self._wh_per_amp_second = self._phases * voltage_v / 3600
        self._time_s = now_s
        self._wake(now_s)
        pilot.car_state = PilotState.B

    def ignore_pilot(self, ignores: bool = True) -> None:
        """It draws its own maximum, for as long as the wallbox keeps the contactor closed."""
        self.catch_up()
        self._ignores_pilot = ignores
        self.catch_up()

    def fall_asleep(self) -> None:
        """Until the pilot is interrupted, or it is plugged in again."""
        self.catch_up()
        self._asleep = True
        self.catch_up()

    def break_diode(self, is_broken: bool = True) -> None:
        self.catch_up()
        if self._pilot:
            self._pilot.diode_fault = is_broken
        self.catch_up()

    def set_supply(self, active_v: float) -> None:
        """The voltage times the power factor, from the last `advance` on."""
        self._wh_per_amp_second = self._phases * active_v / 3600

    def unplug(self) -> None:
        self.lose_supply()
        if self._pilot:
            self._pilot.car_state, self._pilot.diode_fault = PilotState.A, False
        self._pilot = None
        self.catch_up = _nothing

    def lose_supply(self) -> None:
        """The contactor opened, which takes no reaction time."""
        self._setpoint_a = 0.0
        self._coming.clear()

    def advance(self, to_s: float) -> float:
        """Run until `to_s` with the pilot as it is now, and return the energy drawn in Wh."""
        pilot = self._pilot
        if pilot is None:
            return 0.0
        if self._rests(pilot):
            self._time_s = max(to_s, self._time_s)
            return 0.0
        missing_before_wh = self._missing_wh
        while self.model.stages:
            self._read_pilot(pilot, self._time_s)
            stage_s = self._next_stage_s()
            if (at_s := min(stage_s, self._coming[0][0] if self._coming else math.inf)) > to_s:
                break
            self._run(pilot, at_s)
            if at_s == stage_s:
                self._begin_next_stage()
        self._run(pilot, to_s)
        return missing_before_wh - self._missing_wh

    def highest_coming_a(self) -> float:
        """The most that it will draw on a phase if nothing is changed, noise aside."""
        if not self._coming:
            return self._mean_current_a()
        return max(self._mean_current_a(), *(amps for _, amps in self._coming))

    def current_a(self) -> tuple[float, float, float]:
        """The currents on the plug's L1, L2 and L3 as of the last `advance`."""
        mean_a = self._mean_current_a()
        if not mean_a:
            return (0.0, 0.0, 0.0)
        index = self._noise_offset + 3 * int(self._time_s)
        currents_a = [0.0, 0.0, 0.0]
        for phase in range(self._phases):
            noise_a = self.model.noise_a * _NOISE[(index + phase) % len(_NOISE)]
            currents_a[phase] = max(mean_a + noise_a, 0.0)
        return (currents_a[0], currents_a[1], currents_a[2])

    def next_change_s(self) -> float:
        """Until when the car's pilot state is sure to hold if nothing is changed; may be infinite."""
        if self._coming:
            return min(self._coming[0][0], self._next_stage_s())
        if not self._setpoint_a:
            return self._next_stage_s()
        return min(self._time_s + self._flat_s() + self._taper_s(), self._next_stage_s())

    def _rests(self, pilot: ControlPilot) -> bool:
        """Whether nothing can happen until the pilot changes, as for most cars at a busy site."""
        if self._setpoint_a or self._coming or self._sleeps_at_s < math.inf or self.model.stages:
            return False
        is_waiting = pilot.car_state is PilotState.B and not pilot.interruption
        return is_waiting and (self._missing_wh <= 0 or not pilot.limit_a)

    def _run(self, pilot: ControlPilot, to_s: float) -> None:
        self._read_pilot(pilot, to_s)
        while self._coming and self._coming[0][0] <= to_s:
            at_s, setpoint_a = self._coming.pop(0)
            self._charge_until(at_s)
            self._setpoint_a = setpoint_a
        self._charge_until(to_s)
        if self._missing_wh <= 0:
            self.lose_supply()
        pilot.car_state = PilotState.C if self._setpoint_a or self._coming else PilotState.B

    def _next_stage_s(self) -> float:
        if not self._stages:
            return self._stage_ends_s
        until_wh = self._missing_wh - self._stages[0].missing_kwh * 1000
        wh_per_s = self._setpoint_a * self._wh_per_amp_second
        wait_s = 0.0 if until_wh <= 0 else until_wh / wh_per_s if wh_per_s else math.inf
        return min(self._time_s + wait_s, self._stage_ends_s)

    def _begin_next_stage(self) -> None:
        if self._time_s >= self._stage_ends_s:
            self._stage_a = self._stage_ends_s = math.inf
        else:
            stage = self._stages.pop(0)
            self._stage_a, self._stage_ends_s = stage.max_a, self._time_s + stage.lasts_s

    def _wake(self, at_s: float) -> None:
        self._asleep = False
        patience_s = self.model.sleeps_after_s
        self._sleeps_at_s = math.inf if patience_s is None else at_s + patience_s

    def _read_pilot(self, pilot: ControlPilot, held_until_s: float) -> None:
        if pilot.interruption:
            self.lose_supply()
            self._wake(held_until_s)
            return
        limit_a = 0.0 if self._asleep else pilot.limit_a
        if limit_a:
            self._sleeps_at_s = math.inf
            limit_a = math.inf if self._ignores_pilot else limit_a
        elif held_until_s >= self._sleeps_at_s:
            self._asleep = True
        wanted_a = max(min(limit_a - self.model.below_limit_a, self._max_a, self._stage_a), 0.0)
        if self._missing_wh > 0 and wanted_a != (self._coming[-1][1] if self._coming else self._setpoint_a):
            self._aim_at(wanted_a)

    def _aim_at(self, wanted_a: float) -> None:
        delay_s = self.model.reaction_s
        if wanted_a < self._setpoint_a:
            delay_s = min(delay_s, SLOWEST_DECREASE_S)
        due_s = self._time_s + delay_s
        # A rise that has not begun is given up when its offer is withdrawn.
        ceiling_a = max(wanted_a, self._setpoint_a)
        self._coming = [(at_s, min(amps, ceiling_a)) for at_s, amps in self._coming if at_s < due_s]
        self._coming.append((due_s, wanted_a))

    def _mean_current_a(self) -> float:
        if not self._taper_a_per_wh:
            return self._setpoint_a
        return min(self._setpoint_a, self.model.taper_end_a + self._taper_a_per_wh * self._missing_wh)

    def _flat_s(self) -> float:
        """How long the setpoint can be held before the taper takes over or the car is full."""
        flat_wh = self._missing_wh
        if self._taper_a_per_wh:
            flat_wh -= max(self._setpoint_a - self.model.taper_end_a, 0.0) / self._taper_a_per_wh
        return max(flat_wh, 0.0) / (self._setpoint_a * self._wh_per_amp_second)

    def _taper_s(self) -> float:
        """How long the taper lasts from there. A current in line with what is missing decays as exp(-t)."""
        ratio = self._mean_current_a() / self.model.taper_end_a if self._taper_a_per_wh else 0.0
        return math.log(ratio) / (self._taper_a_per_wh * self._wh_per_amp_second) if ratio > 1 else 0.0

    def _charge_until(self, to_s: float) -> None:
        span_s = to_s - self._time_s
        if span_s <= 0:
            return
        self._time_s = to_s
        if not self._setpoint_a:
            return
        flat_s = min(self._flat_s(), span_s)
        self._missing_wh -= self._setpoint_a * self._wh_per_amp_second * flat_s
        if flat_s < span_s and self._taper_a_per_wh:
            decay = math.expm1(-self._taper_a_per_wh * self._wh_per_amp_second * (span_s - flat_s))
            self._missing_wh += self._mean_current_a() * decay / self._taper_a_per_wh
        if self._missing_wh < 1e-6:  # rounding must not leave a car for ever almost full
            self._missing_wh = 0.0
