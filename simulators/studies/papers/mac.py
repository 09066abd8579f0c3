"""DCF and EDCA in the street of the queuing experiment."""

from simulators.studies.fast.study import run_world
from simulators.studies.fast.world import UNCONTROLLED
from simulators.studies.papers import Options, Reproduction
from simulators.studies.papers.home_charging import method, street
from simulators.studies.papers.queuing import TABLE_3_3, figures_of, gap_checks, row_of
from simulators.studies.parallel import run_all
from simulators.studies.report.page import Part
from simulators.studies.report.study import phase_currents

PAPER = {
    "dcf": (90.08, 4.10, 222.03, 5.42),
    "edca": (93.64, 56.80, 221.73, 5.55),
    **{name: TABLE_3_3[name] for name in ("dwfq", UNCONTROLLED)},
}
BOTH = ("dcf", "edca")
GAPS = {
    "edca leaves the cars fuller than dcf, by %": (0, ("edca",), ("dcf",)),
    "And the worst-off car, by %": (1, ("edca",), ("dcf",)),
    "dwfq leaves the cars fuller than both, by %": (0, ("dwfq",), BOTH),
    "Both keep the voltage higher than no control, by V": (2, BOTH, (UNCONTROLLED,)),
    "And lose less in the cables, by % of the energy": (3, (UNCONTROLLED,), BOTH),
}


def reproduce(options: Options) -> Reproduction:
    world, grid = street(options)
    results = run_all(
        run_world, [(world.with_control(policy=name), grid) for name in PAPER], options.on_progress
    )
    ours = {name: row_of(result) for name, result in zip(PAPER, results, strict=True)}
    return Reproduction(
        "Danner 2023, section 3.4.2 and table 3.3",
        f"{method(options)} As on a live site, a collision is sensed but capped, so it overloads nothing.",
        gap_checks(GAPS, PAPER, ours),
        figures_of(PAPER, ours),
        [Part("The transformer under dcf", figures=[phase_currents(results[0], "transformer")])],
    )
