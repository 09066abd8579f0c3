"""One request, split by each rule and by the genetic search."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gateway.flexibility import genetic, operators
from gateway.flexibility.metrics import Scores, pool_scores, site_scores
from gateway.flexibility.pool import OBJECTIVES, Pool, Split
from gateway.flexibility.provider import Infeasible
from gateway.ports.flexibility import Rule
from simulators.studies.parallel import Progress, Workers, quietly

RULES_SHARE, SEARCH_SHARE = 0.15, 0.7  # of the progress bar
SAMPLING_SHARE = 0.1  # of the search's time, for its first population


@dataclass(frozen=True)
class PoolStudy:
    pool: Pool
    splits: dict[str, Split]  # by method
    scores: dict[str, Scores]
    failures: dict[str, str]
    search: genetic.Found | None


def for_seconds(time_s: float, on_progress: Progress = quietly) -> Callable[[], bool]:
    began_s = time.monotonic()

    def goes_on() -> bool:
        on_progress(min(share := (time.monotonic() - began_s) / time_s, 1.0))
        return share < 1

    return goes_on


def searched(
    pool: Pool,
    workers: Workers,
    time_s: float,
    seeds: Sequence[Split],
    seed: int,
    on_progress: Progress = quietly,
) -> genetic.Found:
    samples_on = for_seconds(SAMPLING_SHARE * time_s)
    return genetic.search(
        pool, workers, for_seconds(time_s, on_progress), seeds=seeds, seed=seed, samples_on=samples_on
    )


def study_pool(
    pool: Pool,
    workers: Workers,
    rules: Sequence[Rule],
    search_s: float,
    on_progress: Progress,
    seed: int = 0,
    *,
    is_scored: bool = True,
) -> PoolStudy:
    """`workers` hold `pool`. Without `is_scored`, no site makes a whole new plan, so there are fewer scores."""
    splits, failures, search = dict[str, Split](), {}, None
    for rule, found in zip(rules, workers.run([(operators.by_rule, rule) for rule in rules]), strict=True):
        if isinstance(found, Infeasible) or not found:
            failures[str(rule)] = str(found or "Its split takes a voltage out of range.")
        else:
            splits[rule] = found[0]
    on_progress(RULES_SHARE)
    if search_s and (splits or not rules):
        search = searched(
            pool,
            workers,
            search_s,
            list(splits.values()),
            seed,
            lambda share: on_progress(RULES_SHARE + SEARCH_SHARE * share),
        )
        if scale := search.scale:
            splits["genetic"] = max(search.pareto, key=lambda split: scale.linear(split.fitness))
            splits |= {
                f"genetic: {name}": max(search.pareto, key=lambda split: split.fitness[n])
                for n, name in enumerate(OBJECTIVES)
            }
    rows = list(dict.fromkeys(entry for split in splits.values() for entry in enumerate(split.rows)))
    found = workers.run([(site_scores, *entry) for entry in rows]) if is_scored else [{} for _ in rows]
    by_row = dict(zip(rows, found, strict=True))
    scores = {
        name: pool_scores(pool, split, [by_row[entry] for entry in enumerate(split.rows)])
        for name, split in splits.items()
    }
    on_progress(1.0)
    return PoolStudy(pool, splits, scores, failures, search)
