"""What a run comes to: its metrics, and its currents step by step."""

import math
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from gateway.quality import scores
from gateway.quality.scores import Scores, Service
from simulators.studies.fast.accounts import money_and_needs, session_cost
from simulators.studies.fast.engine import Companion, Engine, Outcome
from simulators.studies.fast.plugged import Plugged
from simulators.studies.fast.world import UNCONTROLLED, Stay, World

if TYPE_CHECKING:
    from simulators.studies.feeder.course import Course

COURSE_POINTS = 21


@dataclass(frozen=True, slots=True)
class SessionResult:
    stay: Stay
    phases: tuple[int, ...]
    delivered_wh: float
    scores: Scores
    first_step: int
    step_wh: "array[float]"
    cost: float | None


@dataclass(frozen=True)
class Result:
    world: World
    sessions: list[SessionResult]
    battery_wh: dict[str, dict[int, float]]
    longest_overload_s: float
    metrics: dict[str, Any]
    grid_course: "Course | None" = None

    @property
    def delivered_kwh(self) -> float:
        return sum(session.delivered_wh for session in self.sessions) / 1000

    @property
    def steps(self) -> int:
        return math.ceil(self.world.end_s / self.world.step_s)

    def mean_currents_a(self, session: SessionResult) -> Iterator[tuple[int, float]]:
        """For each step in which it draws, the current on each of its phases."""
        per_wh = 3600 / self.world.step_s / self.world.site.file.voltage_v / len(session.phases)
        return ((step, wh * per_wh) for step, wh in enumerate(session.step_wh, session.first_step) if wh > 0)

    def load_a(self, circuit: str) -> list[list[float]]:
        """For each phase, the mean of each step."""
        world, site = self.world, self.world.site
        other_a = [
            world.other_load_a(s * world.step_s)[circuit]
            for s in range(self.steps if world.loads or world.pv else 1)
        ]
        phases = [[amps[phase] for amps in other_a] * (self.steps // len(other_a)) for phase in range(3)]
        for session in self.sessions:
            for step, amps in (
                self.mean_currents_a(session)
                if circuit in site.connectors[session.stay.connector].path
                else ()
            ):
                for phase in session.phases:
                    phases[phase][step] += amps
        for entry in (b for b in site.file.batteries if circuit in site.circuits[b.circuit].path):
            for step, wh in self.battery_wh.get(entry.id, {}).items():
                for name in entry.phases:
                    phases[int(name[1]) - 1][step] += (
                        wh * 3600 / world.step_s / site.file.voltage_v / len(entry.phases)
                    )
        return phases


def simulate(
    world: World, companions: Iterable[Companion] = (), on_progress: Callable[[float], None] = lambda _: None
) -> Result:
    outcome = Engine(world, companions).run(on_progress)
    sessions = [_session(world, car) for car in outcome.cars]
    metrics = {
        **scores.summary(s.scores for s in sessions),
        **_site_metrics(world, outcome),
        "solar_share": _solar_share(world, sessions) if world.pv else None,
        **money_and_needs(world, outcome),
        "course": _course(world, sessions),
    }
    return Result(world, sessions, outcome.battery_wh, outcome.longest_overload_s, metrics)


def _session(world: World, car: Plugged) -> SessionResult:
    stay, logged, voltage_v = car.stay, car.stay.logged, world.site.file.voltage_v
    stay_s = stay.departure_s - stay.arrival_s
    has_trip = logged.trip_km is not None and logged.kwh_per_100km is not None
    service = Service(
        stay_s,
        car.delivered_wh,
        car.connector.max_a * len(car.connector.phases) * voltage_v,
        world.max_a_of(stay) * len(car.phases) * voltage_v,
        logged.energy_kwh * 1000,
        logged.battery_kwh and logged.battery_kwh * 1000,
        logged.initial_kwh and logged.initial_kwh * 1000,
        (logged.trip_km or 0) * (logged.kwh_per_100km or 0) * 10 if has_trip else None,
    )
    return SessionResult(
        stay,
        car.phases,
        car.delivered_wh,
        car.course.scores(service),
        car.first_step,
        car.step_wh,
        session_cost(world, car),
    )


def _site_metrics(world: World, outcome: Outcome) -> dict[str, Any]:
    site = world.site
    capacity_w = sum(site.circuits[root].limit_a for root in world.roots) * 3 * site.file.voltage_v
    is_predicted = outcome.occupied_s and site.file.control.policy != UNCONTROLLED
    return {
        "capacity_use": sum(car.delivered_wh for car in outcome.cars)
        * 3600
        / (capacity_w * world.end_s or 1),
        "prediction_error_a": outcome.prediction_error_as / outcome.occupied_s if is_predicted else None,
        "sessions_full": sum(car.car.full for car in outcome.cars),
        "cars_asleep": sum(car.car.asleep for car in outcome.cars),
        "overloads": outcome.overloads,
        "worst_overload_a": outcome.worst_overload_a,
        "profile_writes": sum(car.writes for car in outcome.cars),
        "switchings": outcome.switchings,
    }


def _solar_share(world: World, sessions: list[SessionResult]) -> float | None:
    """Of the cars' energy, that which would have been exported in the same step."""
    cars_wh: dict[int, float] = defaultdict(float)
    for session in sessions:
        for step, energy_wh in enumerate(session.step_wh, session.first_step):
            cars_wh[step] += energy_wh
    solar_wh, wh_per_a = 0.0, world.site.file.voltage_v * world.step_s / 3600
    for step, energy_wh in cars_wh.items():
        other_a = world.other_load_a(step * world.step_s)
        solar_wh += min(energy_wh, max(-sum(sum(other_a[root]) for root in world.roots) * wh_per_a, 0.0))
    return solar_wh / sum(cars_wh.values()) if any(cars_wh.values()) else None


def _course(world: World, sessions: list[SessionResult]) -> dict[str, list[float | None]]:
    """The two metrics that can be taken during a stay, at equal shares of it."""
    shares = [point / (COURSE_POINTS - 1) for point in range(COURSE_POINTS)]
    columns: dict[str, list[list[float | None]]] = {"energy_share": [], "state_of_charge": []}
    for session in sessions:
        stay, logged = session.stay, session.stay.logged
        totals_wh = [0.0, *accumulate(session.step_wh)]
        ends_s = [
            min((session.first_step + n) * world.step_s, stay.departure_s) for n in range(len(totals_wh))
        ]
        moments_s = [stay.arrival_s + share * (stay.departure_s - stay.arrival_s) - 1e-6 for share in shares]
        so_far_wh = [totals_wh[min(bisect_left(ends_s, at_s), len(ends_s) - 1)] for at_s in moments_s]
        so_far_wh[0] = 0.0
        required_wh, initial_wh = logged.energy_kwh * 1000, logged.initial_kwh and logged.initial_kwh * 1000
        columns["energy_share"].append([scores.energy_share(wh, required_wh) for wh in so_far_wh])
        columns["state_of_charge"].append(
            [scores.state_of_charge(wh, required_wh, initial_wh) for wh in so_far_wh]
        )
    course: dict[str, list[float | None]] = {"share_of_stay": list(shares)}
    for name, rows in columns.items():
        course[name] = [scores.mean(point) for point in zip(*rows, strict=True)]
        course[f"{name}_fairness"] = [scores.fairness(point) for point in zip(*rows, strict=True)]
    return course
