"""The thesis's pool of 55 households, and its four requests."""

from gateway.flexibility import genetic
from gateway.flexibility.heuristics import RULES
from gateway.flexibility.pool import Pool, Row
from gateway.flexibility.power_offer import PowerOffer
from simulators.studies.households import MIDNIGHT_S, Household
from simulators.studies.papers import Check, Figure, Options, Reproduction
from simulators.studies.parallel import Progress, Workers, run_all, workers_for
from simulators.studies.plan_checker import breaches
from simulators.studies.pools.pool_file import feeder_for, household_sheet
from simulators.studies.pools.study import PoolStudy, for_seconds, searched, study_pool
from simulators.studies.report.page import Part
from simulators.studies.report.pool import comparison, request_figure, trade_off

HOUSEHOLDS, QUICK_HOUSEHOLDS = 55, 6  # fewer cannot deliver their part of the first request
REQUESTS = {  # the first hour, and the kW in each
    "4.65": (10, (-1.677, -24.835, -39.392, -24.022, -14.137, -2.253)),
    "4.68": (11, (-2.835, -17.392, -2.022)),
    "4.69": (19, (80, 100, 50)),
    "4.70": (6, (50, 100, 50)),
}
TABLE_4_5 = {  # cost, probability in %, added losses in %
    "equal": (2.13, 84.97, 4.28),
    "prop": (3.73, 94.53, 4.06),
    "cost": (0.70, 84.38, 3.99),
    "popt": (10.11, 97.90, 3.96),
    "genetic": (6.63, 82.69, 1.16),
    "genetic: losses": (12.35, 84.11, 0.89),
}
SEARCH_S, QUICK_SEARCH_S = 80.0, 3.0  # for the first request, three times; a third of it for each other one


def reproduce(options: Options) -> Reproduction:
    count, search_s = (QUICK_HOUSEHOLDS, QUICK_SEARCH_S) if options.quick else (HOUSEHOLDS, SEARCH_S)
    sheets, losses = (
        run_all(household_sheet, [Household(seed) for seed in range(count)]),
        feeder_for(count, options.feeder),
    )
    checks, charts, figures = [], [], []
    for number, (name, (hour, powers_kw)) in enumerate(
        list(REQUESTS.items())[: 2 if options.quick else None]
    ):
        request = {MIDNIGHT_S + 3600 * (hour + n): kw * count / HOUSEHOLDS for n, kw in enumerate(powers_kw)}
        pool = Pool(sheets, request, losses)
        with workers_for(pool) as workers:
            study = study_pool(
                pool,
                workers,
                RULES,
                search_s / (3 if number else 1),
                _part(options.on_progress, number),
                is_scored=False,
            )
            checks += _soundness(name, study, workers)
            if not number:
                checks += [*_findings(study), _beats_chance(pool, workers, search_s)]
                figures = [
                    Figure(f"4.65, {m}: cost, probability %, losses %", list(row), _row(study, m))
                    for m, row in TABLE_4_5.items()
                    if m in study.splits
                ]
        charts.append(
            Part(
                f"Request {name}",
                table=comparison(study),
                figures=[request_figure(study, "UTC"), trade_off(study)],
            )
        )
    method = (
        f"{count} made-up households with the thesis's batteries and cars, "
        f"on {'the IEEE' if options.feeder else 'a generated'} feeder, "
        f"in hourly slots. The search runs for {search_s:g} s on the first request, "
        "where the thesis's ran for hours."
    )
    return Reproduction("Danner 2023, section 4.5 and table 4.5", method, checks, figures, charts)


def can_schedule(pool: Pool, index: int, row: Row) -> bool:
    """With a new model of the household, and under the independent checker."""
    return not list(breaches(PowerOffer(pool.sheets[index]).replanned(pool.request_of(row))))


def _part(on_progress: Progress, number: int) -> Progress:
    return lambda share: on_progress(0.25 * share if number == 0 else 0.55 + 0.15 * (number + share))


def _row(study: PoolStudy, method: str) -> list[float]:
    own = study.scores[method]
    return [own["cost"] or 0.0, 100 * (own["probability"] or 0.0), 100 * (own["added_losses_share"] or 0.0)]


def _soundness(name: str, study: PoolStudy, workers: Workers) -> list[Check]:
    pool, splits = study.pool, [split for method, split in study.splits.items() if method in TABLE_4_5]
    errors_w = [
        1000 * abs(sum(row[slot] for row in split.rows) - pool.request[start_s])
        for split in splits
        for slot, start_s in enumerate(pool.starts_s)
    ]
    rows = dict.fromkeys(entry for split in splits for entry in enumerate(split.rows))
    unscheduled = workers.run([(can_schedule, *entry) for entry in rows]).count(False)
    return [
        Check(
            f"{name}: every method's shares sum to the request, to within W",
            0,
            max(errors_w, default=None),
            not study.failures and max(errors_w) < 10,
        ),
        Check(
            f"{name}: shares that a household cannot schedule", 0, unscheduled, bool(rows) and not unscheduled
        ),
    ]


def _findings(study: PoolStudy) -> list[Check]:
    if "genetic" not in study.splits:
        return [Check("The first request can be split", True, False, False)]
    rows = {method: _row(study, method) for method in RULES if method in study.splits}
    cheapest, likeliest = min(rows, key=lambda m: rows[m][0]), max(rows, key=lambda m: rows[m][1])
    lower_by = min(row[2] for row in rows.values()) - _row(study, "genetic: losses")[2]
    return [
        Check("The cheapest rule", "cost", cheapest, cheapest == "cost"),
        Check("The most probable rule", "popt", likeliest, likeliest == "popt"),
        Check(
            "The genetic search loses less than any rule, by % of the request", 3.07, lower_by, lower_by > 0
        ),
    ]


def _beats_chance(pool: Pool, workers: Workers, search_s: float) -> Check:
    """Unseeded, so that the rules' splits do not win it for the search."""
    pareto = searched(pool, workers, search_s, [], 1).pareto
    at_random = genetic.sample_at_random(pool, workers, for_seconds(search_s))
    finding = "Best linear fitness of the unseeded search, and of random sampling for as long"
    if not (pareto and at_random):
        return Check(finding, "higher", f"{len(pareto)} and {len(at_random)} feasible splits", bool(pareto))
    scale = genetic.Scale.of(at_random)
    best = [max(scale.linear(split.fitness) for split in splits) for splits in (pareto, at_random)]
    return Check(finding, "higher", best, best[0] > best[1])
