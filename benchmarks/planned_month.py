"""A month of real PV, load, prices and sessions, planned from forecasts, against charging at once.

python -m benchmarks.planned_month DATA [DAYS]

DATA holds the files named below. The prices are from 2024, and are moved by whole weeks. Each month has a clock
change; in spring, all three sources have it on the same day, and the forecasts begin without any past.
"""

import sys
from dataclasses import replace
from pathlib import Path

from ampgate.site_file.loading import site_from_text
from simulators.studies.fast.scenario import Scenario
from simulators.studies.fast.set_up import set_up
from simulators.studies.fast.study import run_world
from simulators.studies.parallel import run_all

SITE = """
timezone: Europe/Zurich
circuits: [{{id: main, limit_a: 100, meter: grid, other_load_a: 25}}]
meters: [{{id: grid, profile: eastron-sdm630, host: localhost}}]
batteries: [{battery}]
chargers: [{chargers}]
tariff: {{surcharge: 0.12, feed_in: 0.05}}
energy_plan: {{enabled: {is_planned}}}
"""
BATTERY = """{id: b, profile: sma-storage, host: localhost, port: 503, circuit: main, capacity_kwh: 40,
  max_charge_kw: 20, max_discharge_kw: 20, feeds_cars: true, grid_exchange: charge}"""
PLANT = {"file": "pv-load/aew_plant_A_2019.csv"}
PRICES = "prices/entsoe_DE-LU_2024.csv"
MONTHS = {  # the log, its stations, the first day, and by how many weeks the prices are moved back
    "workplace in October": ("sessions/sap_labs_france.csv", ["*Caen-0[23]"], "2019-10-01", 256),
    "flats in April": ("sessions/norway_apartments.csv", ["Bl2*"], "2019-03-29", 261),
}
CASES = {
    "at once": ("", False),
    "planned": ("", True),
    "at once, battery": (BATTERY, False),
    "planned, battery": (BATTERY, True),
}


def worlds_of(data: Path, days: int, log: str, stations: list[str], start: str, weeks: int):
    keys = {"sessions": log, "stations": stations, "start": start, "days": days, "timezone": "Europe/Zurich"}
    chargers = ", ".join(
        f"{{id: '{c.id}', circuit: main, connectors: {c.connectors}, phases: [{', '.join(c.phases)}]}}"
        for c in set_up(Scenario.model_validate(keys | {"fuses_a": [100]}), data).world.site.file.chargers
    )
    keys |= {"load": [PLANT], "pv": [PLANT], "prices": {"file": PRICES, "shift_days": -7 * weeks}}
    for battery, is_planned in CASES.values():
        site = site_from_text(
            SITE.format(battery=battery, chargers=chargers, is_planned=is_planned), "site"
        ).site
        yield replace(set_up(Scenario.model_validate(keys), data, site).world, least_span_s=86_400 * days)


def main(data: str, days: str = "30") -> None:
    for name, month in MONTHS.items():
        jobs = [(world, None) for world in worlds_of(Path(data), int(days), *month)]
        print(f"{name}: {len(jobs[0][0].stays)} sessions")
        for case, run in zip(CASES, run_all(run_world, jobs), strict=True):
            m = run.metrics
            print(
                f"  {case}: {m['cost']:.2f} EUR, {run.delivered_kwh:.0f} kWh, {m['needs_met']} needs met, "
                f"self-consumption {m['self_consumption']:.0%}, autarky {m['autarky']:.0%}, "
                f"{m['switchings']} switchings, longest overload {run.longest_overload_s:.0f} s",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
