"""The six queuing policies in one street, with drivers who leave as planned and drivers who leave early."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from gateway.quality.scores import fairness
from simulators.studies.fast.placing import leaving_early
from simulators.studies.fast.result import Result
from simulators.studies.fast.study import run_world
from simulators.studies.fast.world import UNCONTROLLED
from simulators.studies.papers import Check, Figure, Options, Reproduction
from simulators.studies.papers.home_charging import method, soc_percent, street
from simulators.studies.parallel import run_all
from simulators.studies.report.page import Part
from simulators.studies.report.study import phase_currents

COLUMNS = ("mean state of charge, %", "lowest state of charge, %", "lowest 10-minute voltage, V", "losses, %")
TABLE_3_3 = {
    "fcfs": (99.24, 25.31, 216.27, 6.87),
    "edf": (100.0, 100.0, 216.99, 6.88),
    "llf": (100.0, 100.0, 217.68, 6.75),
    "proportional": (98.46, 0.0, 219.34, 5.90),
    "wfq": (98.89, 77.09, 220.76, 5.99),
    "dwfq": (100.0, 100.0, 220.05, 5.99),
    UNCONTROLLED: (100.0, 100.0, 176.05, 13.06),
}
DEADLINE_AWARE, BLIND = ("edf", "llf", "dwfq"), ("fcfs", "proportional", "wfq")
ONE_AT_A_TIME, SIDE_BY_SIDE = ("fcfs", "edf", "llf"), ("proportional", "wfq", "dwfq")
Rows = Mapping[str, tuple[float, ...]]


def row_of(result: Result) -> tuple[float, float, float, float]:
    soc = soc_percent(result)
    return (fmean(soc), min(soc), result.metrics["lowest_voltage_v"], 100 * result.metrics["losses_share"])


def figures_of(paper: Rows, ours: Rows) -> list[Figure]:
    return [
        Figure(f"{name}: {column}", row[n], ours[name][n])
        for name, row in paper.items()
        for n, column in enumerate(COLUMNS)
    ]


def reproduce(options: Options) -> Reproduction:
    world, grid = street(options)
    early = {at: replace(world, stays=tuple(leaving_early(world.stays, 0.5, at, 0))) for at in (0.5, 0.8)}
    jobs = [(world.with_control(policy=name), grid) for name in TABLE_3_3]
    early_jobs = [(own.with_control(policy=name), None) for own in early.values() for name in DEADLINE_AWARE]
    results = run_all(run_world, [*jobs, *early_jobs], options.on_progress)
    ours = {name: row_of(result) for name, result in zip(TABLE_3_3, results, strict=False)}
    halfway, late = (
        {
            name: _of_early_leavers(result)
            for name, result in zip(DEADLINE_AWARE, results[start:], strict=False)
        }
        for start in (len(jobs), len(jobs) + len(DEADLINE_AWARE))
    )
    fairer_by = (fairness(halfway["dwfq"]) or 0) - max(
        fairness(halfway[name]) or 0 for name in ("edf", "llf")
    )
    fuller_by = 100 * (fmean(late["edf"] + late["llf"]) - fmean(late["dwfq"]))
    checks = [
        *_table_checks(ours),
        Check(
            "Leaving at half the stay: dwfq is fairer than edf and llf, by",
            "above 0",
            fairer_by,
            fairer_by > 0,
        ),
        Check(
            "Leaving at 80 % of it: edf and llf have charged more than dwfq, by %",
            "above 0",
            fuller_by,
            fuller_by > 0,
        ),
    ]
    chart = Part(
        "The transformer under dwfq",
        figures=[phase_currents(results[list(TABLE_3_3).index("dwfq")], "transformer")],
    )
    return Reproduction(
        "Danner 2023, table 3.3 and section 3.5.3.4",
        method(options),
        checks,
        figures_of(TABLE_3_3, ours),
        [chart],
    )


def gap_checks(
    gaps: Mapping[str, tuple[int, Sequence[str], Sequence[str]]], paper: Rows, ours: Rows
) -> list[Check]:
    """Each gap names a column, the mechanisms that are higher in it, and those that are lower."""

    def gap(rows: Rows, column: int, higher: Sequence[str], lower: Sequence[str]) -> float:
        return fmean(rows[name][column] for name in higher) - fmean(rows[name][column] for name in lower)

    return [Check(name, gap(paper, *of), gap(ours, *of), gap(ours, *of) > 0) for name, of in gaps.items()]


def _table_checks(ours: Rows) -> list[Check]:
    gaps = {
        "Those three leave the worst-off car fuller than the others do, by %": (1, DEADLINE_AWARE, BLIND),
        "Charging side by side keeps the voltage higher than one at a time, by V": (
            2,
            SIDE_BY_SIDE,
            ONE_AT_A_TIME,
        ),
        "And it loses less in the cables, by % of the energy": (3, ONE_AT_A_TIME, SIDE_BY_SIDE),
        "Without control the voltage is lower, by V": (2, (*ONE_AT_A_TIME, *SIDE_BY_SIDE), (UNCONTROLLED,)),
        "And the losses are higher, by % of the energy": (
            3,
            (UNCONTROLLED,),
            (*ONE_AT_A_TIME, *SIDE_BY_SIDE),
        ),
    }
    best = ours[UNCONTROLLED][0]  # some stays are too short for any policy
    return [
        *(
            Check(
                f"{name} fills the cars: mean state of charge, %",
                100.0,
                ours[name][0],
                ours[name][0] > best - 0.1,
            )
            for name in DEADLINE_AWARE
        ),
        *gap_checks(gaps, TABLE_3_3, ours),
    ]


def _of_early_leavers(result: Result) -> list[float]:
    left_early = (s for s in result.sessions if s.stay.need and s.stay.departure_s < s.stay.need.departure_s)
    return [session.scores["state_of_charge"] or 0.0 for session in left_early]
