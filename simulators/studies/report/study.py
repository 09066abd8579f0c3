"""The report of a simulation."""

import math
from collections.abc import Sequence
from datetime import timedelta
from zoneinfo import ZoneInfo

from gateway.quality.scores import SEVEN
from gateway.site.problems import counted
from simulators.studies.fast.result import Result
from simulators.studies.fast.study import Study
from simulators.studies.fast.world import World
from simulators.studies.report.page import PHASE_COLOURS, Figure, Part, Report, figure, label, line, shown

MOST_POINTS = 1500
MOST_TIMELINE_POINTS = 700
MOST_CIRCUITS = 6
NEEDS = {
    "true": "told each car's true departure and energy",
    "declared": "told what the drivers declared",
    "history": "left to predict each need from the driver's history",
    "none": "told nothing of the drivers' needs",
}


def name_of(run: Result, study: Study) -> str:
    control = run.world.site.file.control
    fuse = f", {run.world.fuse_a:g} A" if len(study.bounds_kwh) > 1 else ""
    return f"{control.policy}{'' if control.learn else ' (no learning)'}{fuse}"


def summary(study: Study) -> str:
    world, smallest = study.ready.world, study.smallest_fuse
    text = (
        f"{counted(len(world.stays), 'session')} at {counted(len(world.site.connectors), 'connector')}, from "
        f"{_times(world, [0])[0][:10]}. With no fuse they would take {study.unlimited_kwh:,.0f} kWh. "
        f"The controller was {NEEDS[study.ready.needs]}."
    )
    if smallest and smallest.limit_a:
        standard = f"; the next standard size is {smallest.standard_a} A" if smallest.standard_a else ""
        return f"{text} {smallest.share:.0%} takes {smallest.limit_a} A with {smallest.policy}{standard}."
    return f"{text} No main fuse serves {smallest.share:.0%} of that energy." if smallest else text


def comparison(study: Study) -> list[list[str]]:
    rows = [["Policy", "Fuse A", "kWh", "% of bound", "Cars full", "Fairness", "Overload s"]]
    for run in study.runs:
        bound_kwh, control = study.bounds_kwh[run.world.fuse_a], run.world.site.file.control
        rows.append(
            [
                control.policy + ("" if control.learn else " (no learning)"),
                f"{run.world.fuse_a:g}",
                shown(run.delivered_kwh),
                shown(run.delivered_kwh / bound_kwh if bound_kwh else None, 1, 100),
                f"{run.metrics['sessions_full']} of {len(run.sessions)}",
                shown(run.metrics["energy_share_fairness"], 2),
                shown(run.longest_overload_s, 0),
            ]
        )
    return rows


def accounts_table(study: Study) -> list[list[str]]:
    """With only the columns that the scenario gives a meaning to."""
    columns = [
        (title, key, decimals, scale)
        for title, key, decimals, scale in (
            (f"Cost {study.ready.world.site.file.tariff.currency}", "cost", 2, 1),
            ("Self-consumption %", "self_consumption", 1, 100),
            ("Autarky %", "autarky", 1, 100),
            ("Travel time lost min", "lost_travel_min", 1, 1),
        )
        if any(run.metrics[key] is not None for run in study.runs)
    ]
    rows = [
        [
            name_of(run, study),
            *(shown(run.metrics[key], decimals, scale) for _, key, decimals, scale in columns),
        ]
        for run in study.runs
    ]
    return [["Policy", *(column[0] for column in columns)], *rows] if columns else []


def feeder_table(study: Study) -> list[list[str]]:
    rows = [
        [
            name_of(run, study),
            shown(m["lowest_voltage_v"]),
            shown(m["losses_share"], 2, 100),
            shown(m["transformer_peak_kva"]),
        ]
        for run in study.runs
        if "lowest_voltage_v" in (m := run.metrics)
    ]
    return (
        [["Policy", "Lowest 10-minute V", "Losses % of charging", "Transformer peak kVA"], *rows]
        if rows
        else []
    )


def study_report(study: Study) -> Report:
    names = [label(name_of(run, study)) for run in study.runs]
    bounds = [study.bounds_kwh[run.world.fuse_a] for run in study.runs]
    energy = [
        {
            "type": "bar",
            "name": "Delivered",
            "x": names,
            "y": [round(run.delivered_kwh, 1) for run in study.runs],
        },
        {
            **line("Bound", names, bounds),
            "mode": "markers",
            "marker": {"symbol": "line-ew-open", "size": 40, "color": "#222"},
        },
    ]
    quality = [["Policy", *(name.replace("_", " ").capitalize() for name in SEVEN)]] + [
        [
            name_of(run, study),
            *(f"{shown(run.metrics[n], 2)} ({shown(run.metrics[f'{n}_fairness'], 2)})" for n in SEVEN),
        ]
        for run in study.runs
    ]
    parts = [
        Part(
            "Policies side by side",
            "The bound is what a controller that knew the future could deliver under the same fuse. "
            "Fairness is that of the energy share, and the overload is the longest.",
            comparison(study),
            [figure(energy, "", "kWh")],
        ),
        Part(
            "Quality and fairness",
            "The mean score from 0 to 1, and in brackets its fairness: 1 if every session scored the same.",
            quality,
            [
                _course(study, "energy_share", "Mean share of the energy"),
                _course(study, "energy_share_fairness", "Its fairness"),
            ],
        ),
        *([Part("Cost and trips", table=rows)] if (rows := accounts_table(study)) else []),
        *([Part("The feeder", table=rows)] if (rows := feeder_table(study)) else []),
        *(run_part(name_of(run, study), run, is_folded=index > 0) for index, run in enumerate(study.runs)),
    ]
    return Report(
        f"Ampgate simulation: {study.ready.world.site.file.name}", summary(study), parts, study.ready.warnings
    )


def run_part(name: str, run: Result, *, is_folded: bool = False) -> Part:
    circuits = list(run.world.site.circuits)[::-1][:MOST_CIRCUITS]
    text = (
        "Mean currents on each phase, at their highest where steps are drawn together; then each car's stay."
    )
    return Part(
        f"Run: {name}", text, (), [*(phase_currents(run, c) for c in circuits), _timeline(run)], is_folded
    )


def phase_currents(run: Result, circuit: str) -> Figure:
    stride = math.ceil(run.steps / MOST_POINTS) or 1
    starts = range(0, run.steps, stride)
    times = _times(run.world, starts)
    data = [
        line(
            f"L{phase + 1}",
            times,
            [max(amps[start : start + stride]) for start in starts],
            color=PHASE_COLOURS[phase],
        )
        for phase, amps in enumerate(run.load_a(circuit))
    ]
    limit = line(
        "Limit",
        [times[0], times[-1]],
        [run.world.site.circuits[circuit].limit_a] * 2,
        color="#c62828",
        dash="dash",
    )
    return figure([*data, limit], "", f"A in {label(circuit)}", yaxis={"rangemode": "tozero"})


def _timeline(run: Result) -> Figure:
    world, stride = run.world, math.ceil(run.steps / MOST_TIMELINE_POINTS) or 1
    columns = math.ceil(run.steps / stride)
    rows: dict[str, list[float | None]] = {}
    for session in sorted(run.sessions, key=lambda session: session.stay.connector):
        row = rows.setdefault(label(str(session.stay.connector).removesuffix("/1")), [None] * columns)
        for column in range(
            session.first_step // stride, math.ceil(session.stay.departure_s / world.step_s / stride)
        ):
            row[column] = row[column] or 0.0
        for step, energy_wh in enumerate(session.step_wh, session.first_step):
            row[step // stride] = round(
                (row[step // stride] or 0.0) + energy_wh * 3.6 / world.step_s / stride, 2
            )
    heat = {
        "type": "heatmap",
        "x": _times(world, range(0, run.steps, stride)),
        "y": list(rows),
        "z": list(rows.values()),
        "colorscale": [[0, "#dfe5ea"], [0.02, "#b5dcd0"], [0.35, "#1b9e77"], [1, "#08306b"]],
        "colorbar": {"title": {"text": "kW"}, "thickness": 12},
        "hoverongaps": False,
        "ygap": 1,
    }
    axis = {"type": "category", "autorange": "reversed", "showgrid": False}
    return figure([heat], "", "", height=min(140 + 14 * len(rows), 1400), yaxis=axis)


def _course(study: Study, metric: str, title: str) -> Figure:
    courses = [(name_of(run, study), run.metrics["course"]) for run in study.runs]
    data = [line(name, course["share_of_stay"], course[metric]) for name, course in courses]
    return figure(data, "Share of the stay", title, height=280, showlegend=True)


def _times(world: World, steps: Sequence[int]) -> list[str]:
    zone = ZoneInfo(world.site.file.timezone)
    return [
        f"{(world.start + timedelta(seconds=step * world.step_s)).astimezone(zone):%Y-%m-%d %H:%M:%S}"
        for step in steps
    ]
