"""Solar modes on the cloudiest summer week of a real PV plant, against charging at once.

python -m benchmarks.solar_week PATH/aew_plant_A_2019.csv PATH/sap_labs_france.csv
"""

import sys
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from gateway.site.grid import SolarSettings
from gateway.site.topology import build_site
from gateway.tables.hints import Hints
from gateway.tables.series import read_series
from simulators.studies.fast.scenario import Scenario
from simulators.studies.fast.set_up import set_up
from simulators.studies.fast.study import run_world
from simulators.studies.parallel import run_all

ZONE = "Europe/Zurich"
CASES = {
    "at once": (SolarSettings(), "true"),
    "surplus, departures declared": (SolarSettings(mode="surplus"), "true"),
    "minimum, departures declared": (SolarSettings(mode="minimum"), "true"),
    "surplus, nothing declared": (SolarSettings(mode="surplus"), "none"),
    "the same without hysteresis": (SolarSettings(mode="surplus", start_after_s=0, stop_after_s=0), "none"),
}


def cloudiest_monday(plant: Path) -> datetime:
    """From June to August, by how much the output jumps about, for what it yields."""
    pv = read_series(plant, Hints(ZONE)).series("pv")

    def restlessness(monday: datetime) -> float:
        watts = [pv.at(monday.timestamp() + 900 * slot) or 0.0 for slot in range(5 * 96)]
        return sum(abs(later - earlier) for earlier, later in pairwise(watts)) / sum(watts)

    return max(
        (datetime(2019, 6, 3, tzinfo=ZoneInfo(ZONE)) + timedelta(weeks=n) for n in range(13)),
        key=restlessness,
    )


def main(plant: str, log: str) -> None:
    monday, jobs = cloudiest_monday(Path(plant)), []
    for solar, needs in CASES.values():
        keys = {
            "sessions": log,
            "stations": ["*Caen-0[23]"],
            "start": f"{monday:%Y-%m-%d}",
            "days": 7,
            "timezone": ZONE,
        }
        keys |= {"fuses_a": [100], "needs": needs, "load": [{"file": plant}], "pv": [{"file": plant}]}
        world = set_up(Scenario.model_validate(keys), Path()).world
        jobs.append(
            (replace(world, site=build_site(world.site.file.model_copy(update={"solar": solar}))), None)
        )
    stays = jobs[0][0].stays
    print(f"The week from {monday:%Y-%m-%d}, with {len(stays)} sessions.")
    car_days = sum(max(1, round((stay.departure_s - stay.arrival_s) / 86_400)) for stay in stays)
    for name, run in zip(CASES, run_all(run_world, jobs), strict=True):
        share, switchings = run.metrics["solar_share"], run.metrics["switchings"] / car_days
        print(
            f"{name}: {run.delivered_kwh:.0f} kWh, {share:.0%} solar, {switchings:.1f} switchings per car and day"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
