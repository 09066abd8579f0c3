"""A plan for people and other programs."""

from dataclasses import dataclass
from datetime import UTC, datetime

from gateway.planning import trips
from gateway.planning.outcome import outcome_of
from gateway.planning.problem import BySlot, Plan, Vehicle


@dataclass(frozen=True)
class PlannedCar:
    connector: str
    power_kw: list[float]
    needed_kwh: float
    planned_kwh: float
    short_kwh: float
    stops: int | None  # on its trip


@dataclass(frozen=True)
class PlannedBattery:
    name: str
    power_kw: list[float]
    soc_percent: list[float]  # at the end of each slot


@dataclass(frozen=True)
class PlannedSite:
    grid_kw: list[float]
    load_kw: list[float]
    pv_kw: list[float]
    price: list[float]
    cost: float
    objectives: list[float]
    self_consumption: float | None
    autarky: float | None


@dataclass(frozen=True)
class PlanDocument:
    edges: list[datetime]  # one more than there are slots
    cars: list[PlannedCar]
    batteries: list[PlannedBattery]
    site: PlannedSite | None  # only of an energy plan
    warnings: list[str]


def document_of(plan: Plan) -> PlanDocument:
    problem, site = plan.problem, None
    if grid := problem.connection:
        outcome = outcome_of(plan)
        site = PlannedSite(
            _rounded(plan.grid_kw),
            _rounded(grid.load_kw),
            _rounded(grid.pv_kw),
            _rounded(grid.price, 5),
            round(outcome.bill, 4),
            _rounded(outcome.objectives),
            outcome.self_consumption,
            outcome.autarky,
        )
    return PlanDocument(
        [datetime.fromtimestamp(round(edge_s), UTC) for edge_s in problem.edges_s],
        [_car(plan, car) for car in problem.cars],
        [
            PlannedBattery(
                b.name,
                _rounded(plan.batteries_kw[b.name]),
                _rounded([100 * kwh / b.capacity_kwh for kwh in plan.stored_kwh[b.name]], 1),
            )
            for b in problem.batteries
        ],
        site,
        [str(warning) for warning in plan.warnings],
    )


def _car(plan: Plan, car: Vehicle) -> PlannedCar:
    planned_kwh = plan.problem.energy_kwh(plan.cars_kw[car.name])
    stored_wh = trips.stored_wh(car.trip, 1000 * (car.delivered_kwh + planned_kwh)) if car.trip else 0.0
    return PlannedCar(
        car.name,
        _rounded(plan.cars_kw[car.name]),
        round(car.required_kwh, 2),
        round(planned_kwh, 2),
        round(plan.short_kwh(car), 2),
        trips.stops(car.trip, stored_wh + 1) if car.trip else None,
    )


def _rounded(values: BySlot, digits: int = 3) -> list[float]:
    return [round(value, digits) + 0.0 for value in values]
