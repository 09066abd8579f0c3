"""Two cars on one long cable, under each of the eight mechanisms."""

from datetime import timedelta

from gateway.quality.scores import fairness
from gateway.site.model import SiteFile
from gateway.site.topology import build_site
from simulators.studies.fast.placing import stays_of
from simulators.studies.fast.result import Result
from simulators.studies.fast.study import run_world
from simulators.studies.fast.world import World
from simulators.studies.feeder.generated import cable
from simulators.studies.feeder.impact import Grid
from simulators.studies.feeder.network import Feeder, House, Transformer
from simulators.studies.imports.log import LoggedSession
from simulators.studies.papers import Check, Figure, Options, Reproduction
from simulators.studies.papers.home_charging import PURE, START, soc_percent
from simulators.studies.papers.queuing import ONE_AT_A_TIME, SIDE_BY_SIDE, gap_checks
from simulators.studies.parallel import run_all

COLUMNS = (
    "EV1 state of charge, %",
    "EV2 state of charge, %",
    "fairness, %",
    "lowest 10-minute voltage, V",
    "EV2's kvar",
)
TABLE_3_5 = {
    "fcfs": (100.00, 73.35, 62.31, 213.13, -8.32),
    "edf": (75.56, 100.00, 65.43, 213.13, -8.32),
    "llf": (90.85, 91.45, 99.15, 215.14, -8.32),
    "proportional": (100.00, 85.38, 79.33, 217.87, -2.59),
    "wfq": (100.00, 85.37, 79.30, 217.87, -2.59),
    "dwfq": (96.78, 94.66, 97.01, 217.32, -3.35),
    "dcf": (94.41, 69.42, 64.66, 217.01, -1.10),
    "edca": (86.76, 78.53, 88.37, 217.22, -1.63),
}
STAYS_MIN = {"EV1": (5, 205), "EV2": (15, 195)}
COPPER_70_OHM_PER_KM = (complex(0.268, 0.082), complex(1.07, 0.33))
GAPS = {
    "llf and dwfq are fairer than fcfs, edf, proportional and wfq, by %": (
        2,
        ("llf", "dwfq"),
        ("fcfs", "edf", "proportional", "wfq"),
    ),
    "edca is fairer than dcf, by %": (2, ("edca",), ("dcf",)),
    "Charging side by side keeps the voltage higher, by V": (3, SIDE_BY_SIDE, ONE_AT_A_TIME),
    "And calls for less reactive power, by kvar": (4, SIDE_BY_SIDE, ONE_AT_A_TIME),
    "fcfs leaves the near car fuller than edf does, by %": (0, ("fcfs",), ("edf",)),
    "edf leaves the far car fuller than fcfs does, by %": (1, ("edf",), ("fcfs",)),
}
# The cable as stated drops 4 V under one car. The thesis's 213 V, from the nominal voltage, takes this much more.
IMPEDANCE_FACTOR = 5


def reproduce(options: Options) -> Reproduction:
    world, grid = _two_cars()
    results = run_all(
        run_world, [(world.with_control(policy=name), grid) for name in TABLE_3_5], options.on_progress
    )
    ours = {name: _row(result) for name, result in zip(TABLE_3_5, results, strict=True)}
    worse_off = {name: min(row[:2]) for name, row in ours.items()}
    return Reproduction(
        "Danner 2023, section 3.5.3.3 and table 3.5",
        "Two cars, 100 m and 500 m along a 70 mm² copper cable, share 32 A with P(U) and Q(U). The cable "
        f"has {IMPEDANCE_FACTOR} times its tabled impedance, which fits the lowest voltage in the thesis.",
        [
            *gap_checks(GAPS, TABLE_3_5, ours),
            Check(
                "The worse-off car is fullest under",
                "dwfq",
                best := max(worse_off, key=worse_off.__getitem__),
                best == "dwfq",
            ),
        ],
        [
            Figure(f"{name}: {column}", row[n], ours[name][n])
            for name, row in TABLE_3_5.items()
            for n, column in enumerate(COLUMNS)
        ],
    )


def _two_cars() -> tuple[World, Grid]:
    lines = (
        cable("station", "EV1", 100 * IMPEDANCE_FACTOR, COPPER_70_OHM_PER_KM),
        cable("EV1", "EV2", 400 * IMPEDANCE_FACTOR, COPPER_70_OHM_PER_KM),
    )
    houses = tuple(House(name, name, None, 1.0, (0.0,) * 1440) for name in STAYS_MIN)
    feeder = Feeder(Transformer("station", 800_000), lines, houses)
    file = {
        "control": PURE,
        "voltage_droop": {},
        "circuits": [{"id": "transformer", "limit_a": 32}],
        "chargers": [{"id": name, "circuit": "transformer", "fallback_a": 0} for name in STAYS_MIN],
    }
    site = build_site(SiteFile.model_validate(file))
    sessions = [
        LoggedSession(
            name,
            START + timedelta(minutes=come),
            START + timedelta(minutes=go),
            36,
            phases=3,
            max_a=32,
            battery_kwh=40,
            initial_kwh=4,
        )
        for name, (come, go) in STAYS_MIN.items()
    ]
    world = World(
        site, START, tuple(stays_of(sessions, site, START, needs="true")[0]), 60, leave_when_full=True
    )
    return world, Grid(feeder, {"EV1": 0, "EV2": 1}, reactive_power=True)


def _row(result: Result) -> tuple[float, ...]:
    assert result.grid_course
    near, far = soc_percent(result)
    reactive_kvar = min(float(var[1].sum()) for var in result.grid_course.reactive_var.values()) / 1000
    return (
        near,
        far,
        100 * (fairness([near / 100, far / 100]) or 0),
        result.metrics["lowest_voltage_v"],
        reactive_kvar,
    )
