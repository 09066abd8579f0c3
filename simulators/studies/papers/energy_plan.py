"""The household of the thesis's figures 4.1 and 4.20, and random ones under an independent checker."""

from dataclasses import replace
from itertools import groupby

from gateway.flexibility.power_offer import PowerOffer
from gateway.flexibility.reserve_offer import ReserveOffer
from gateway.flexibility.sheet import Sheet
from gateway.planning.document import document_of
from gateway.planning.problem import Problem, Vehicle
from gateway.planning.solvers.energy_plan import plan_energy
from simulators.studies.households import CAR_EFFICIENCY, MAX_KW, MIDNIGHT_S, MIN_KW, Household
from simulators.studies.papers import Check, Options, Reproduction
from simulators.studies.parallel import Progress, run_all
from simulators.studies.plan_checker import breaches
from simulators.studies.report.page import Part
from simulators.studies.report.plan import plan_figures

REQUIRED_KWH, REQUEST_KW, RESERVE_KW = 2.55, -1.5, -6.0
STAY, NOON, NOON_BLOCK = (
    range(19, 31),
    range(48, 52),
    range(51, 64),
)  # 4:45 to 7:45; 12:00 to 13:00; on to 16:00


def example() -> Problem:
    problem = Household(seed=1, slots=96, cars=0, trades=False).problem()
    assert problem.connection
    hourly_pv_kw = [sum(problem.connection.pv_kw[slot // 4 * 4 :][:4]) / 4 for slot in range(96)]
    car = Vehicle("car", STAY, MIN_KW, MAX_KW, REQUIRED_KWH / CAR_EFFICIENCY, 40, CAR_EFFICIENCY)
    return replace(problem, cars=[car], connection=replace(problem.connection, pv_kw=hourly_pv_kw))


def count_breaches(household: Household, on_progress: Progress) -> int:
    return len(list(breaches(plan_energy(household.problem()))))


def reproduce(options: Options) -> Reproduction:
    plan = plan_energy(example())
    offer, car_kw = PowerOffer(Sheet(plan)), plan.cars_kw["car"]
    at_noon, at_dawn = (
        {MIDNIGHT_S + 900 * slot: REQUEST_KW * times for slot in slots}
        for slots, times in ((NOON, 1), (STAY[:2], 4))
    )
    noon_quote, dawn_quote, shifted = offer.quote(at_noon), offer.quote(at_dawn), offer.replanned(at_noon)
    lowest_kw = [
        bounds.lowest_kw if (bounds := offer.bounds(MIDNIGHT_S + 900 * slot, {})) else 0.0
        for slot in range(96)
    ]
    reserved = ReserveOffer(Sheet(plan)).replanned(dict.fromkeys(at_noon, RESERVE_KW))
    fullest = 100 * max(reserved.stored_kwh["battery"][slot] for slot in NOON_BLOCK) / 12
    households = [
        Household(seed, 96 if seed % 4 == 0 else 24, trades=seed % 3 > 0, has_market_prices=seed % 5 < 3)
        for seed in range(20 if options.quick else 200)
    ]
    broken = sum(run_all(count_breaches, households, options.on_progress))
    stored_kwh, blocks = (
        CAR_EFFICIENCY * plan.problem.energy_kwh(car_kw),
        sum(is_on for is_on, _ in groupby(car_kw, bool)),
    )
    moved_kw = sum(shifted.grid_kw[slot] - plan.grid_kw[slot] for slot in NOON) / len(NOON)
    broken_here = sum(len(list(breaches(own))) for own in (plan, shifted, reserved))
    checks = [
        Check("The car gets its energy, kWh", REQUIRED_KWH, stored_kwh, stored_kwh > REQUIRED_KWH - 1e-3),
        Check("It charges in one block", 1, blocks, blocks == 1),
        Check(
            "More import is possible above all while the car is there, kW",
            None,
            -min(lowest_kw),
            lowest_kw.index(min(lowest_kw)) in STAY,
        ),
        Check(
            "The request at noon raises the import by, kW",
            -REQUEST_KW,
            moved_kw,
            abs(moved_kw + REQUEST_KW) < 1e-3,
        ),
        Check(
            "And costs nothing",
            0.0,
            noon_quote and noon_quote.cost,
            noon_quote is not None and noon_quote.cost < 1e-3,
        ),
        Check(
            "A request that has the car charge before the sun is up costs more",
            "above 0",
            dawn_quote and dawn_quote.cost,
            dawn_quote is not None and dawn_quote.cost > 1e-3,
        ),
        Check("A reserve of -6 kW keeps the battery below, %", "about 60", fullest, fullest <= 60),
        Check("Constraints broken in these three plans", 0, broken_here, not broken_here),
        Check(
            f"And in {len(households)} random households, most with negative prices", 0, broken, not broken
        ),
    ]
    titled = {
        "The plan": plan,
        "With -1.5 kW from 12:00 to 13:00": shifted,
        "With -6 kW in reserve for that hour": reserved,
    }
    return Reproduction(
        "Danner 2023, figures 4.1 and 4.20",
        "The battery, the car and the requests are the thesis's. Its PV and load are not published, so "
        "ours are made up.",
        checks,
        charts=[
            Part(title, figures=plan_figures(document_of(own), "UTC", "EUR")[::2])
            for title, own in titled.items()
        ],
    )
