"""Equal sharing with and without learning, on eight points beside a fast charger."""

import random
from datetime import UTC, datetime, timedelta
from statistics import fmean

from gateway.planning.inputs.series import Series
from gateway.site.model import SiteFile
from gateway.site.topology import ConnectorId, build_site
from simulators.devices.vehicle import CAR_MODELS, CarModel
from simulators.studies.fast.result import Result
from simulators.studies.fast.study import run_world
from simulators.studies.fast.world import UNCONTROLLED, Load, Stay, World
from simulators.studies.imports.log import LoggedSession
from simulators.studies.papers import Check, Figure, Options, Reproduction
from simulators.studies.parallel import run_all
from simulators.studies.report.page import Part
from simulators.studies.report.study import phase_currents

START = datetime(2021, 3, 2, tzinfo=UTC)
POINTS, LIMIT_A, FAST_CHARGER_A, STEP_S = 8, 115, 65, 10
MEAN_STAY_H, MEAN_ENERGY_KWH = 3 + 53 / 60, 11.3
# By day: the sessions that its energy implies, and the gain in energy in percent.
DAYS = {"Tuesday": (18, 8.79), "Wednesday": (20, 5.07), "Friday": (25, 3.71)}
PEAK_GAIN_PERCENT, ERROR_CUT_PERCENT = "18 to 34", 99.23


def reproduce(options: Options) -> Reproduction:
    names = list(DAYS)[: 1 if options.quick else None]
    days = [day(seed, DAYS[name][0]) for seed, name in enumerate(names)]
    settings = ({"learn": True}, {"learn": False}, {"policy": UNCONTROLLED})
    jobs = [(world.with_control(**own), None) for world in days for own in settings]
    results = run_all(run_world, jobs, options.on_progress)
    learning, reference, free = (results[n :: len(settings)] for n in range(len(settings)))
    gains = [
        100 * (ours.delivered_kwh / theirs.delivered_kwh - 1)
        for ours, theirs in zip(learning, reference, strict=True)
    ]
    peak_gains = [_peak_gain_percent(*runs) for runs in zip(learning, reference, free, strict=True)]
    errors_a = [fmean(run.metrics["prediction_error_a"] for run in runs) for runs in (learning, reference)]
    error_cut, overload_s = (
        100 * (1 - errors_a[0] / errors_a[1]),
        max(run.longest_overload_s for run in learning),
    )
    return Reproduction(
        "Rauma et al. 2021, sections 3 and 4",
        "The paper's sessions are not public. Its days are drawn to its statistics, with its rule for choosing "
        "cars, and a fast charger as other load. The peak hour is that of the highest uncontrolled demand.",
        [
            Check("More energy a day than the reference, %", 5.86, fmean(gains), fmean(gains) > 0),
            Check(
                "More still in the peak hour, %",
                PEAK_GAIN_PERCENT,
                fmean(peak_gains),
                fmean(peak_gains) > fmean(gains),
            ),
            Check("Prediction error down by at least 95 %", ERROR_CUT_PERCENT, error_cut, error_cut >= 95),
            Check("No overload lasts 30 s; the longest, s", None, overload_s, overload_s < 30),
        ],
        [
            *(
                Figure(f"{name}: gain in energy, %", DAYS[name][1], gain)
                for name, gain in zip(names, gains, strict=True)
            ),
            Figure("Prediction error with learning, A", 0.41, errors_a[0]),
            Figure("Prediction error of the reference, A", 55.15, errors_a[1]),
        ],
        [
            Part(f"{names[-1]}, {name}", figures=[phase_currents(runs[-1], "main")])
            for name, runs in (("with learning", learning), ("reference", reference))
        ],
    )


def day(seed: int, sessions: int) -> World:
    rng = random.Random(seed)
    file = SiteFile.model_validate(
        {
            "control": {"policy": "equal"},
            "circuits": [{"id": "main", "limit_a": LIMIT_A, "meter": "main", "other_load_a": FAST_CHARGER_A}],
            "chargers": [{"id": f"CP{number}", "circuit": "main"} for number in range(POINTS)],
        }
    )
    free_at_h, stays = [0.0] * POINTS, []
    for drawn_h in sorted(min(max(rng.gauss(11.5, 3), 5), 21) for _ in range(sessions)):
        point = min(range(POINTS), key=free_at_h.__getitem__)
        arrival_h = max(drawn_h, free_at_h[point] + 0.02)
        stay_h = min(max(rng.lognormvariate(-0.4, 0.9) * MEAN_STAY_H, 0.3), 12)
        energy_kwh = min(rng.gammavariate(2, MEAN_ENERGY_KWH / 2), 20 * stay_h)
        free_at_h[point] = arrival_h + stay_h
        times = (START + timedelta(hours=hours) for hours in (arrival_h, free_at_h[point]))
        logged = LoggedSession(f"CP{point}", next(times), next(times), energy_kwh)
        model = _car(rng, stay_h, energy_kwh / stay_h)
        stays.append(
            Stay(
                ConnectorId(logged.station, 1),
                round(arrival_h * 3600),
                round(free_at_h[point] * 3600),
                model,
                None,
                logged,
            )
        )
    stays.sort(key=lambda stay: stay.arrival_s)
    return World(build_site(file), START, tuple(stays), STEP_S, seed, (Load("main", _fast_charger_w(rng)),))


def _car(rng: random.Random, stay_h: float, mean_kw: float) -> CarModel:
    if mean_kw > 15:
        return CAR_MODELS["3x32"]
    if stay_h < 2:
        return CAR_MODELS["3x16" if mean_kw > 8 else "1x32" if mean_kw > 4 else "1x16"]
    return rng.choice(list(CAR_MODELS.values()))


def _fast_charger_w(rng: random.Random) -> Series:
    """Stops of 15 to 40 minutes through the day, each tapering in its second half."""
    watts, minute = [0.0] * 2880, 7 * 60
    while (minute := minute + round(rng.expovariate(1 / 35))) < 21 * 60:
        length = rng.randint(15, 40)
        watts[minute : minute + length] = [
            FAST_CHARGER_A * 690 * min(1, 1.6 - 1.2 * n / length) for n in range(length)
        ]
        minute += length
    return Series(tuple(START.timestamp() + 60 * n for n in range(len(watts))), tuple(watts), 60)


def _peak_gain_percent(learning: Result, reference: Result, free: Result) -> float:
    def energy_wh(run: Result, start: int) -> float:
        end = start + 3600 // STEP_S
        return sum(
            sum(s.step_wh[max(start - s.first_step, 0) : max(end - s.first_step, 0)]) for s in run.sessions
        )

    peak = max(range(0, free.steps, 600 // STEP_S), key=lambda start: energy_wh(free, start))
    return 100 * (energy_wh(learning, peak) / energy_wh(reference, peak) - 1)
