"""From a scenario to the world that it describes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from gateway.control.outside_limits import OutsideLimit
from gateway.errors import InputError
from gateway.planning.inputs.quarters import Quarters, in_quarters
from gateway.planning.inputs.series import Series
from gateway.site.energy import SeriesKind
from gateway.site.problems import choose_from, counted, quoted
from gateway.site.topology import Site
from gateway.tables import cells
from gateway.tables.hints import Hints
from gateway.tables.series import read_source
from gateway.tables.times import in_utc
from simulators.studies.fast.placing import Needs, leaving_early, site_for, stays_of
from simulators.studies.fast.scenario import Scenario, SeriesEntry
from simulators.studies.fast.world import Load, World
from simulators.studies.imports.log import LoggedSession, SessionLog
from simulators.studies.imports.sessions import read_sessions

if TYPE_CHECKING:
    from simulators.studies.feeder.impact import Grid

USUAL_STEP_S = 60
MOST_STEPS = 5_000_000
SOME_FUSE_A = 63  # for a search that was given none to begin with


@dataclass(frozen=True)
class SetUp:
    world: World
    log: SessionLog
    needs: Needs
    warnings: list[str]
    grid: "Grid | None" = None


def set_up(scenario: Scenario, directory: Path, site: Site | None = None) -> SetUp:
    """`site` is the scenario's, if it names one. Raises `InputError`."""
    if site is None and not scenario.fuses_a and scenario.target_share is None:
        raise InputError("Give the size of the fuse with --fuse, or a site file with --site.")
    zone = scenario.timezone or (
        site.file.timezone if site and "timezone" in site.file.model_fields_set else None
    )
    columns = {column.role: column.title for column in scenario.columns}
    hints = Hints(zone, scenario.dates, scenario.decimal, scenario.energy_unit, columns)
    if scenario.sessions is None and not (site and scenario.start and scenario.days):
        raise InputError(
            "Name a session log with `sessions`. Without cars, give a `site`, a `start` and `days`."
        )
    log = read_sessions(directory / scenario.sessions, hints) if scenario.sessions else SessionLog("", [])
    zone = zone or log.zone
    start, sessions = _chosen(scenario, log, ZoneInfo(zone or "UTC"))
    site = site or site_for(sessions, max(scenario.fuses_a, default=SOME_FUSE_A), zone or "UTC")
    control = site.file.control
    step_s = scenario.step_s or (
        round(control.interval_s) if "interval_s" in control.model_fields_set else USUAL_STEP_S
    )
    start = start or datetime.fromtimestamp(sessions[0].arrival.timestamp() // step_s * step_s, UTC)
    needs = scenario.needs or ("declared" if log.has_declared else "true")
    earlier = [session for session in log.sessions if session.arrival < start]
    stays, cut_short = stays_of(
        sessions, site, start, needs=needs, fleet=scenario.fleet, seed=scenario.seed, earlier=earlier
    )
    if early := scenario.early_departures:
        stays = leaving_early(stays, early.share, early.at, scenario.seed)
    least_span_s = 86_400 * (scenario.days or 0) if site.file.energy_plan.enabled or not stays else 0.0
    world = World(
        site,
        start,
        tuple(stays),
        step_s,
        scenario.seed,
        least_span_s=least_span_s,
        readings=scenario.readings,
    )
    if world.end_s / step_s > MOST_STEPS:
        raise InputError(
            f"{log.source} spans {world.end_s / 86_400:,.0f} days. Pick a part with --start and --days."
        )
    warnings = [*log.warnings, *_notes(log, cut_short)]
    if needs == "declared" and scenario.sessions and not log.has_declared:
        warnings.append(f"{log.source} holds nothing that drivers declared, so control has only its history.")
    hints = replace(hints, timezone=zone)
    loads, pv = (
        tuple(_load(entry, kind, world, directory, hints, warnings.append) for entry in entries)
        for kind, entries in (("load", scenario.load), ("pv", scenario.pv))
    )
    world = replace(
        world,
        loads=loads,
        pv=pv,
        given=_given(scenario, world, directory, hints, warnings.append),
        limits=tuple(_limits(scenario, world, ZoneInfo(zone or "UTC"))),
    ).with_control(lease_s=max(control.lease_s, 3 * step_s))
    return _on_feeder(SetUp(world, log, needs, warnings), scenario, directory)


def _chosen(
    scenario: Scenario, log: SessionLog, zone: ZoneInfo
) -> tuple[datetime | None, list[LoggedSession]]:
    sessions, start = log.sessions, None
    if scenario.stations:
        sessions = [
            s for s in sessions if any(fnmatchcase(s.station.lower(), p.lower()) for p in scenario.stations)
        ]
    if scenario.start:
        start = _moment(scenario.start, scenario, zone)
        sessions = [session for session in sessions if session.arrival >= start]
    if scenario.days and sessions:
        end = (start or sessions[0].arrival).astimezone(zone) + timedelta(days=scenario.days)
        sessions = [session for session in sessions if session.arrival < end]
    if not sessions and scenario.sessions:
        if not log.sessions:
            raise InputError(
                f"{log.source} holds no session that can be used. See why with `ampgate inspect`."
            )
        span = f"{log.sessions[0].arrival:%Y-%m-%d} to {log.sessions[-1].arrival:%Y-%m-%d}"
        raise InputError(
            f"{log.source} runs from {span}, and no session fits. Check --start, --days and --station."
        )
    return start, sessions


def _moment(text: str, scenario: Scenario, zone: ZoneInfo) -> datetime:
    if (moment := cells.moment(text, scenario.dates or "day-first")) is None or moment.year > 9000:
        raise InputError(f"The start {quoted(text)} is no date. Write it like 2019-04-15.")
    return in_utc(moment, zone)


def _limits(scenario: Scenario, world: World, zone: ZoneInfo) -> Iterator[tuple[float, float, OutsideLimit]]:
    for entry in scenario.limits:
        circuit, from_s = (
            entry.circuit or world.roots[0],
            (_moment(entry.start, scenario, zone) - world.start).total_seconds(),
        )
        if circuit not in world.site.circuits or (entry.limit_a is None and entry.limit_kw is None):
            raise InputError(
                f"The limit from {quoted(entry.start)} needs a circuit of the site, and `limit_a` or `limit_kw`."
            )
        yield (
            from_s,
            from_s + 3600 * entry.hours,
            OutsideLimit(circuit, "outside", entry.limit_a, entry.limit_w),
        )


def _notes(log: SessionLog, cut_short: int) -> Iterator[str]:
    if log.skipped:
        reasons = ", ".join(f"{count} {reason}" for reason, count in log.skipped.most_common())
        yield f"{log.source}: {counted(log.skipped.total(), 'row')} left out ({reasons})."
    if cut_short:
        yield f"{counted(cut_short, 'stay')} ended early, when the next car came to the same connector."


def _given(
    scenario: Scenario, world: World, directory: Path, hints: Hints, warn: Callable[[str], None]
) -> dict[SeriesKind, Quarters]:
    sources = {
        kind: (SeriesEntry(**dict(source)), world.site.directory)
        for kind, source in world.site.file.series.named().items()
    }
    if scenario.prices:
        sources["price"] = (scenario.prices, directory)
    return {
        kind: in_quarters(_series(entry, kind, world, own, hints, warn))
        for kind, (entry, own) in sources.items()
    }


def _load(
    entry: SeriesEntry, kind: str, world: World, directory: Path, hints: Hints, warn: Callable[[str], None]
) -> Load:
    circuit = entry.circuit or world.roots[0]
    if circuit not in world.site.circuits:
        raise InputError(
            f"There is no circuit {quoted(circuit)} for the {kind}. {choose_from(circuit, world.site.circuits)}"
        )
    return Load(circuit, _series(entry, kind, world, directory, hints, warn))


def _series(
    entry: SeriesEntry, kind: str, world: World, directory: Path, hints: Hints, warn: Callable[[str], None]
) -> Series:
    series, warnings = read_source(entry, kind, directory, hints)
    series, start_s = series.shifted(entry.shift_days * 86_400), world.start.timestamp()
    if not series.starts_s or series.end_s <= start_s or series.starts_s[0] >= start_s + world.end_s:
        raise InputError(
            f"{entry.file} covers none of the simulated days. Choose others with --start, "
            "or move it there with `shift_days` in a scenario file."
        )
    for warning in warnings:
        warn(warning)
    first_s = start_s + (0.0 if world.least_span_s else world.stays[0].arrival_s)
    if series.starts_s[0] > first_s or series.end_s < start_s + world.end_s:
        otherwise = "taken as 0" if kind in ("load", "pv") else "that of the tariff"
        warn(f"{entry.file} covers only a part of the simulated days; outside it, the {kind} is {otherwise}.")
    return series


def _on_feeder(ready: SetUp, scenario: Scenario, directory: Path) -> SetUp:
    world, entry = ready.world, scenario.feeder
    if entry is None:
        if world.site.file.uses_voltage:
            ready.warnings.append(
                "Without a `feeder`, the grid controllers see the nominal voltage and no load."
            )
        return ready if scenario.site or not world.loads else replace(ready, world=world.with_meter())
    from simulators.studies.feeder.generated import generated_feeder
    from simulators.studies.feeder.ieee import read_feeder
    from simulators.studies.feeder.impact import Grid, spread_over

    feeder = read_feeder(directory / entry.folder) if entry.folder else generated_feeder(seed=scenario.seed)
    names = [house.name for house in feeder.houses]
    if entry.site_at is None:
        grid, world = spread_over(feeder, world)
    elif entry.site_at in names:
        grid = Grid(feeder, {}, names.index(entry.site_at))
    else:
        raise InputError(
            f"The feeder has no load {quoted(entry.site_at)}. {choose_from(entry.site_at, names)}"
        )
    grid = replace(grid, reactive_power=entry.reactive_power, tap_changer=entry.tap_changer)
    return replace(ready, grid=grid, world=world.with_meter() if world.loads and not scenario.site else world)
