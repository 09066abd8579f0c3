"""The four cases of Fridgen et al., whose inputs are all published."""

import math
from dataclasses import dataclass

from gateway.planning import trips
from gateway.planning.problem import Limit, Problem, Vehicle
from gateway.planning.solvers.equal_shares import equal_shares_kw
from gateway.planning.solvers.travel_time import allot
from gateway.values.need import Trip
from simulators.studies.papers import Check, Figure, Options, Reproduction

AVAILABLE_KW, WALLBOX_KW, BATTERY_KWH, INITIAL_KWH = 12.0, 11.0, 40.0, 5.0
KWH_PER_KM, SPEED_KMH, DETOUR_MIN = 0.16, 60.0, 10.0


@dataclass(frozen=True)
class Driver:
    trip_km: float
    arrival_min: int
    departure_min: int
    fast_charge_kw: float = 50.0

    @property
    def trip(self) -> Trip:
        drive_s = 3600 * self.trip_km / SPEED_KMH
        return Trip(
            1000 * BATTERY_KWH,
            1000 * INITIAL_KWH,
            1000 * KWH_PER_KM * self.trip_km,
            drive_s,
            1000 * self.fast_charge_kw,
            60 * DETOUR_MIN,
        )


@dataclass(frozen=True)
class Case:
    drivers: tuple[Driver, ...]
    stored_kwh: tuple[float, ...]
    utilities: tuple[float, ...]
    lost_min: float
    equal_lost_min: float


CASES = (
    Case((Driver(200, 0, 180), Driver(150, 0, 180)), (22, 24), (0.91, 1.0), 22.0, 32.0),
    Case((Driver(150, 0, 180, 25), Driver(150, 0, 180)), (24, 22), (1.0, 0.93), 12.4, 23.6),
    Case((Driver(350, 0, 120), Driver(360, 0, 120)), (16.4, 17.6), (0.97, 0.97), 24.0, 34.0),
    Case(
        (Driver(150, 0, 300), Driver(150, 0, 120), Driver(200, 60, 240)),
        (24, 24, 26),
        (1.0, 1.0, 0.93),
        17.2,
        40.4,
    ),
)


def problem_of(drivers: tuple[Driver, ...]) -> Problem:
    minutes = sorted({minute for d in drivers for minute in (d.arrival_min, d.departure_min)})
    cars = [
        Vehicle(
            f"EV{number}",
            range(minutes.index(driver.arrival_min), minutes.index(driver.departure_min)),
            0.0,
            WALLBOX_KW,
            BATTERY_KWH - INITIAL_KWH,
            math.inf,
            trip=driver.trip,
        )
        for number, driver in enumerate(drivers, 1)
    ]
    coupling_point = Limit([AVAILABLE_KW] * (len(minutes) - 1), {car.name: 1.0 for car in cars})
    return Problem([60.0 * minute for minute in minutes], cars, [coupling_point])


def reproduce(options: Options) -> Reproduction:
    checks, figures = [], []
    for number, case in enumerate(CASES, 1):
        problem = problem_of(case.drivers)
        stored_kwh, utilities, lost_min = _outcome(
            case, problem, list(allot(problem, {}).energy_kwh.values())
        )
        equal_lost_min = _outcome(
            case, problem, [problem.energy_kwh(own) for own in equal_shares_kw(problem).values()]
        )[2]
        checks += [
            Check(
                f"Case {number}: energy at departure, kWh",
                list(case.stored_kwh),
                stored_kwh,
                tuple(stored_kwh) == case.stored_kwh,
            ),
            Check(
                f"Case {number}: utilities",
                list(case.utilities),
                utilities,
                tuple(utilities) == case.utilities,
            ),
            Check(
                f"Case {number}: added travel time, min", case.lost_min, lost_min, lost_min == case.lost_min
            ),
        ]
        figures.append(
            Figure(
                f"Case {number} with equal sharing: added travel time, min",
                case.equal_lost_min,
                equal_lost_min,
            )
        )
    method = (
        "The paper's own inputs, through the policy's optimiser. Its table 14 does not share equally in the "
        "fourth hour, hence the last figure."
    )
    return Reproduction("Fridgen et al. 2021, section 3", method, checks, figures)


def _outcome(
    case: Case, problem: Problem, energies_kwh: list[float]
) -> tuple[list[float], list[float], float]:
    ends = [
        (driver.trip, trips.stored_wh(driver.trip, 1000 * kwh), 1000 * problem.reachable_kwh(car))
        for driver, car, kwh in zip(case.drivers, problem.cars, energies_kwh, strict=True)
    ]
    return (
        [round(stored_wh / 1000, 2) for _, stored_wh, _ in ends],
        [round(trips.utility(*end), 2) for end in ends],
        round(sum(trips.lost_s(*end) for end in ends) / 60, 2),
    )
