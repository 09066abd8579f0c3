"""An energy plan as text, a table and charts."""

from collections.abc import Sequence
from itertools import groupby
from statistics import fmean
from typing import Any
from zoneinfo import ZoneInfo

from gateway.planning.document import PlanDocument
from gateway.site.model import SiteFile
from simulators.studies.report.page import Figure, Part, Report, figure, label, line, shown

MOST_SEPARATE_CARS = 4


def summary(plan: PlanDocument, file: SiteFile) -> str:
    assert plan.site
    short_kwh, site = sum(car.short_kwh for car in plan.cars), plan.site
    text = f"The plan costs {site.cost:.2f} {file.tariff.currency}."
    if plan.cars:
        text += f" Cars get {sum(car.planned_kwh for car in plan.cars):.1f} kWh"
        text += f", {short_kwh:.1f} kWh less than they need." if short_kwh else ", which meets every need."
    if site.self_consumption is not None:
        text += f" Self-consumption is {site.self_consumption:.0%}, and autarky {site.autarky or 0:.0%}."
    return text


def hourly_table(plan: PlanDocument, file: SiteFile) -> list[list[str]]:
    assert plan.site
    slots, zone = range(len(plan.edges) - 1), ZoneInfo(file.timezone)
    columns = {
        "Price": plan.site.price,
        "Building kW": plan.site.load_kw,
        "PV kW": plan.site.pv_kw,
        "Cars kW": [sum(car.power_kw[slot] for car in plan.cars) for slot in slots],
        "Battery kW": [sum(battery.power_kw[slot] for battery in plan.batteries) for slot in slots],
        "Grid kW": plan.site.grid_kw,
    }
    rows = [["From", *columns]]
    for _, group in groupby(slots, lambda slot: f"{plan.edges[slot].astimezone(zone):%H%z}"):
        own = list(group)
        means = (
            shown(fmean(values[slot] for slot in own), 3 if title == "Price" else 1)
            for title, values in columns.items()
        )
        rows.append([f"{plan.edges[own[0]].astimezone(zone):%a %H:%M}", *means])
    return rows


def plan_figures(plan: PlanDocument, timezone: str, currency: str) -> list[Figure]:
    assert plan.site
    times = [f"{edge.astimezone(ZoneInfo(timezone)):%Y-%m-%d %H:%M}" for edge in plan.edges]

    def steps(name: str, values: Sequence[float], **style: Any) -> dict[str, Any]:
        return line(name, times, [*values, values[-1]], shape="hv", **style)

    cars = {car.connector: car.power_kw for car in plan.cars}
    if len(cars) > MOST_SEPARATE_CARS:
        cars = {"Cars": [sum(slot) for slot in zip(*cars.values(), strict=True)]}
    power = [
        *(steps(name, values) | {"fill": "tozeroy"} for name, values in cars.items()),
        *(steps(battery.name, battery.power_kw, color="#009e73") for battery in plan.batteries),
        steps("PV", plan.site.pv_kw, color="#d9a400"),
        steps("Building", plan.site.load_kw, color="#7a7a7a"),
        steps("Grid", plan.site.grid_kw, color="#222", dash="dot"),
    ]
    stored = [
        line(battery.name, times[1:], battery.soc_percent, color="#009e73") for battery in plan.batteries
    ]
    return [
        figure(power, "", "kW"),
        figure([steps("Price", plan.site.price)], "", f"{label(currency)} per kWh", height=200),
        *([figure(stored, "", "Battery %", height=200)] if stored else []),
    ]


def plan_report(plan: PlanDocument, file: SiteFile) -> Report:
    cars = [
        [car.connector, *(shown(kwh) for kwh in (car.needed_kwh, car.planned_kwh, car.short_kwh))]
        for car in plan.cars
    ]
    parts = [
        Part(
            "Power and price",
            "Battery and grid are positive while they take power.",
            (),
            plan_figures(plan, file.timezone, file.tariff.currency),
        ),
        *(
            [Part("Cars", table=[["Connector", "Needs kWh", "Planned kWh", "Short kWh"], *cars])]
            if cars
            else []
        ),
        Part("Hour by hour", table=hourly_table(plan, file), is_folded=True),
    ]
    return Report(f"Ampgate plan: {file.name}", summary(plan, file), parts, plan.warnings)
