"""What `ampgate flex` reads. docs/pools.md describes every key."""

from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from gateway.errors import InputError
from gateway.flexibility.heuristics import RULES
from gateway.flexibility.pool import Pool
from gateway.flexibility.questions import sheet_of
from gateway.flexibility.sheet import Sheet
from gateway.planning.inputs.forecasts import by_slot, tested
from gateway.planning.inputs.quarters import quarter_at
from gateway.ports.flexibility import Kind, Rule
from gateway.site.grid import ClockTime
from gateway.site.loading import load_document
from gateway.site.section import Section
from gateway.site.topology import Site
from simulators.studies.fast.known_future import problem_of_scenario
from simulators.studies.fast.scenario import Scenario
from simulators.studies.feeder.generated import generated_feeder
from simulators.studies.feeder.ieee import read_feeder
from simulators.studies.households import Household
from simulators.studies.parallel import Progress, run_all
from simulators.studies.pools.losses import FeederLosses

MOST_SITES = 500


class FlexibilityWanted(Section):
    start: ClockTime = Field(description="the time on the first day, such as 10:00")
    power_kw: tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...] = Field(
        min_length=1, max_length=96, description="one value for each step; positive is less import"
    )
    step: Literal["hour", "quarter"] = "hour"
    kind: Kind = "power"


class PoolScenario(Section):
    request: FlexibilityWanted = Field(description="such as `{start: '10:00', power_kw: [-20, -30]}`")
    sites: tuple[str, ...] = Field((), max_length=MOST_SITES)
    households: int = Field(0, ge=0, le=MOST_SITES)
    feeder: str | None = None
    rules: tuple[Rule, ...] = RULES
    search_s: float = Field(30, ge=0, le=7 * 86_400)
    seed: int = Field(0, ge=0)


def household_sheet(household: Household, on_progress: Progress) -> Sheet:
    return household.sheet()


def feeder_for(count: int, folder: Path | None) -> FeederLosses:
    feeder = read_feeder(folder) if folder else generated_feeder(count)
    if len(feeder.houses) < count:
        raise InputError(
            f"{folder} has {len(feeder.houses)} loads, too few for {count} sites. Leave out `feeder`."
        )
    return FeederLosses(feeder)


def pool_of(
    scenario: PoolScenario, directory: Path, read_site: Callable[[Scenario, Path], Site | None]
) -> tuple[Pool, str]:
    """With the time zone of its first site. Raises `InputError` or `NoPlan`."""
    wanted, timezone = scenario.request, "UTC"
    if bool(scenario.sites) == bool(scenario.households):
        raise InputError(
            "Give either `sites`, a list of scenario files, or a number of made-up `households`."
        )
    if scenario.households:
        slots = 24 if wanted.step == "hour" else 96
        sheets = run_all(
            household_sheet, [Household(1000 * scenario.seed + n, slots) for n in range(scenario.households)]
        )
    else:
        sheets, zones = map(
            list, zip(*(_site_sheet(directory / name, read_site) for name in scenario.sites), strict=True)
        )
        timezone = zones[0]
    problem = sheets[0].plan.problem
    midnight = datetime.fromtimestamp(problem.edges_s[0], ZoneInfo(timezone)).replace(hour=0, minute=0)
    start_s = round(
        (midnight + timedelta(hours=int(wanted.start[:2]), minutes=int(wanted.start[3:]))).timestamp()
    )
    step_s, slot_s = 3600 if wanted.step == "hour" else 900, round(3600 * problem.hours[0])
    request = {
        start_s + n * step_s + within_s: kw
        for n, kw in enumerate(wanted.power_kw)
        for within_s in range(0, step_s, slot_s)
    }
    for name, sheet in zip(scenario.sites or ["the households"], sheets, strict=False):
        if not request.keys() <= sheet.slots.keys():
            raise InputError(
                f"The request does not lie on the slots of {name}. Check its `start`, and the days that are planned."
            )
    return Pool(
        sheets,
        request,
        feeder_for(len(sheets), directory / scenario.feeder if scenario.feeder else None),
        wanted.kind,
    ), timezone


def _site_sheet(path: Path, read_site: Callable[[Scenario, Path], Site | None]) -> tuple[Sheet, str]:
    """The errors are those of forecasts for the days before, as far as its series reach back."""
    scenario = load_document(path, Scenario)
    problem, ready = problem_of_scenario(scenario, path.parent, read_site(scenario, path.parent))
    world, file = ready.world, ready.world.site.file
    zone = ZoneInfo(file.timezone)
    by_hour = tested(
        world.quarters_w(world.loads), world.quarters_w(world.pv), zone, quarter_at(problem.edges_s[0])
    )["net"]
    return sheet_of(problem, file.control.policy, by_slot(by_hour, problem.edges_s, zone)), file.timezone
