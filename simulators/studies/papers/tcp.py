"""Four stations on one feeder for a day: no charging, no control, the TCP-like window, and a tap changer."""

from dataclasses import replace
from datetime import timedelta
from statistics import fmean
from typing import NamedTuple

import numpy as np

from gateway.site.grid import TcpSettings
from gateway.site.model import SiteFile
from gateway.site.topology import build_site
from simulators.studies.fast.placing import stays_of
from simulators.studies.fast.result import Result
from simulators.studies.fast.study import run_world
from simulators.studies.fast.world import UNCONTROLLED, World
from simulators.studies.feeder.impact import Grid, flows_of
from simulators.studies.imports.log import LoggedSession
from simulators.studies.papers import Check, Figure, Options, Reproduction
from simulators.studies.papers.home_charging import PURE, START
from simulators.studies.papers.small_town import STATIONS, small_town
from simulators.studies.parallel import run_all
from simulators.studies.report.page import Part, figure, line

CASES = ("no charging", "uncontrolled", "TCP-like", "tap changer")
THRESHOLD_KVA, GREEN_V = TcpSettings().load_kva[2], TcpSettings().voltage_v[2:4]
RATED_A, USUAL_A = 44, 32  # 30 kW and 22 kW
TABLE_4_KWH, TABLE_4_HOURS = (39.91, 16.24, 41.00, 40.92), (12.5, 16.0)


class Day(NamedTuple):
    """Each by step."""

    load_kva: list[float]
    critical_v: list[float]
    near_v: list[float]

    @property
    def over_percent(self) -> float:
        return 100 * fmean(kva > THRESHOLD_KVA for kva in self.load_kva)


def reproduce(options: Options) -> Reproduction:
    feeder, step_s = small_town(), 60 if options.quick else 15
    grid = Grid(feeder, {name: len(feeder.houses) - len(STATIONS) + n for n, name in enumerate(STATIONS)})
    uncontrolled = _world(USUAL_A, step_s).with_control(policy=UNCONTROLLED)
    worlds = (
        _world(0.0, step_s).with_control(policy=UNCONTROLLED),
        uncontrolled,
        _world(RATED_A, step_s, tcp=True),
        uncontrolled,
    )
    grids = (grid, grid, grid, replace(grid, tap_changer=True))
    results = run_all(run_world, list(zip(worlds, grids, strict=True)), options.on_progress)
    days = dict(zip(CASES, map(_day, grids, results), strict=True))
    _, free, tcp, tapped = days.values()
    near, far, *others = (session.delivered_wh for session in results[2].sessions)
    spread, far_share = (
        100 * (max(near, *others) / min(near, *others) - 1),
        100 * far / fmean([near, *others]),
    )
    first, last = (round(hour * 3600 / step_s) for hour in TABLE_4_HOURS)
    return Reproduction(
        "Alyousef and de Meer 2019, section 5",
        f"The paper's feeder is not public. This one is built to its description, and runs in steps of {step_s} s.",
        [
            Check(
                "Time over the transformer's threshold, uncontrolled and TCP-like, %",
                [72.2, 1.3],
                [free.over_percent, tcp.over_percent],
                tcp.over_percent < free.over_percent,
            ),
            Check(
                "TCP-like leaves the threshold passed for under 5 % of the day",
                1.3,
                tcp.over_percent,
                tcp.over_percent < 5,
            ),
            Check(
                "Lowest voltage, uncontrolled and TCP-like, V",
                [213.5, 222.4],
                [min(free.critical_v), min(tcp.critical_v)],
                min(tcp.critical_v) > min(free.critical_v),
            ),
            Check(
                "The three stations without a voltage problem are within 5 % in energy",
                2.7,
                spread,
                spread < 5,
            ),
            Check(
                "The station at the critical point gets less, % of the others",
                40.0,
                far_share,
                far_share < 99,
            ),
            Check(
                "A tap changer keeps the critical point green, % of the day",
                100.0,
                share := _green_percent(tapped.critical_v),
                share > 95,
            ),
            Check(
                "But not the station near the transformer, % of the day",
                0.0,
                share := _green_percent(tapped.near_v),
                share < 50,
            ),
        ],
        [
            *(
                Figure(f"{name}: over the threshold, %", paper, days[name].over_percent)
                for name, paper in zip(CASES, (None, 72.2, 1.3, None), strict=True)
            ),
            *(
                Figure(f"{name}: lowest voltage, V", paper, min(days[name].critical_v))
                for name, paper in zip(CASES, (None, 213.5, 222.4, None), strict=True)
            ),
            Figure("Tap changes", 7, results[3].metrics["tap_changes"]),
            *(
                Figure(f"{name} from 12:30 to 16:00, kWh", paper, sum(session.step_wh[first:last]) / 1000)
                for name, paper, session in zip(STATIONS, TABLE_4_KWH, results[2].sessions, strict=True)
            ),
        ],
        _charts(days, results[2]),
    )


def _world(car_a: float, step_s: int, *, tcp: bool = False) -> World:
    settings = {"tcp": {"transformer": "transformer", "critical_point": "critical"}} if tcp else {}
    file = {
        "control": PURE,
        "circuits": [{"id": name, "limit_a": RATED_A, **settings} for name in STATIONS],
        "chargers": [{"id": name, "circuit": name, "max_a": RATED_A} for name in STATIONS],
    }
    site = build_site(SiteFile.model_validate(file))
    sessions = [
        LoggedSession(
            name, START, START + timedelta(days=1), 1000 if car_a else 1e-6, phases=3, max_a=car_a or USUAL_A
        )
        for name in STATIONS
    ]
    return World(site, START, tuple(stays_of(sessions, site, START, needs="none")[0]), step_s)


def _day(grid: Grid, result: Result) -> Day:
    assert result.grid_course
    ((_, _, flows),) = flows_of(grid, result, result.grid_course)
    near_v, critical_v = (flows.house_v[:, grid.houses[name]].min(axis=1).tolist() for name in ("C1", "C2"))
    return Day((np.abs(flows.transformer_va).sum(axis=1) / 1000).tolist(), critical_v, near_v)


def _green_percent(volts: list[float]) -> float:
    return 100 * fmean(GREEN_V[0] <= own <= GREEN_V[1] for own in volts)


def _charts(days: dict[str, Day], controlled: Result) -> list[Part]:
    step_s = controlled.world.step_s
    hours = [round(step * step_s / 3600, 3) for step in range(controlled.steps)]
    stations = [
        line(name, hours, [wh * 3.6 / step_s for wh in own.step_wh])
        for name, own in zip(STATIONS, controlled.sessions, strict=True)
    ]
    loads = [line(name, hours, day.load_kva) for name, day in days.items()]
    volts = [line(name, hours, day.critical_v) for name, day in days.items()]
    return [
        Part("The sawtooth of each station's power", figures=[figure(stations, "Hour", "kW")]),
        Part(
            "The transformer",
            figures=[
                figure([*loads, line("threshold", [0, 24], [THRESHOLD_KVA] * 2, dash="dot")], "Hour", "kVA")
            ],
        ),
        Part(
            "The critical point",
            figures=[figure([*volts, line("yellow", [0, 24], [GREEN_V[0]] * 2, dash="dot")], "Hour", "V")],
        ),
    ]
