"""The genetic search for the Pareto set (algorithms 4.4 and 4.5), with the defaults of table 4.3."""

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from statistics import fmean
from typing import Any, Protocol

from gateway.flexibility import operators
from gateway.flexibility.pool import Fitness, Pool, Split

NEW_SHARE = PARETO_SHARE = WINNERS_SHARE = 0.1  # of the population
CLEARING_SHARE = 0.01  # of the greatest distance between two splits of like sign
TOURNAMENT = 5
SMALLEST_POPULATION = 10
LARGEST_PARETO_SET = 400

Job = tuple[Any, ...]  # a function of the pool, and its further arguments


class Workers(Protocol):
    def run(self, jobs: Sequence[Job], goes_on: Callable[[], bool] = ...) -> list[Any]:
        """The results in order. Once `goes_on` says no, the jobs that have not begun are left out."""


@dataclass(frozen=True)
class Scale:
    """Puts each objective at 0 for the worst of some random splits, and at 1 for the best."""

    lowest: Sequence[float]
    highest: Sequence[float]

    @classmethod
    def of(cls, splits: Iterable[Split]) -> "Scale":
        columns = list(zip(*(split.fitness for split in splits), strict=True))
        return cls([min(column) for column in columns], [max(column) for column in columns])

    def linear(self, fitness: Fitness) -> float:
        return fmean(
            (value - low) / (high - low) if high - low > 1e-9 else 0.0
            for value, low, high in zip(fitness, self.lowest, self.highest, strict=True)
        )


@dataclass(frozen=True)
class Found:
    pareto: list[Split]
    scale: Scale | None  # None if no split was feasible
    generations: int
    evaluated: int


def dominates(one: Fitness, other: Fitness) -> bool:
    return one != other and all(a >= b for a, b in zip(one, other, strict=True))


def pareto_set(splits: Iterable[Split]) -> list[Split]:
    front: list[Split] = []
    for split in sorted(
        {split.fitness: split for split in splits}.values(), key=lambda s: s.fitness, reverse=True
    ):
        if not any(dominates(better.fitness, split.fitness) for better in front):
            front.append(split)
    return front


def search(
    pool: Pool,
    workers: Workers,
    goes_on: Callable[[], bool],
    *,
    seeds: Sequence[Split] = (),
    size: int = 50,
    seed: int = 0,
    samples_on: Callable[[], bool] | None = None,
) -> Found:
    """It runs while `goes_on` says so. `seeds` join the first population.

    If `samples_on` ends that one early, the population stays as small, so that a short search still has generations.
    """
    rng = random.Random(seed)

    def made(jobs: Sequence[Job], goes_on: Callable[[], bool] = goes_on) -> list[Split]:
        return [split for splits in workers.run(jobs, goes_on) for split in splits]

    def samples(number: int) -> list[Job]:
        return [(operators.sampled, rng.getrandbits(48)) for _ in range(number)]

    first = made(samples(size), samples_on or goes_on)
    size = min(size, max(len(first), SMALLEST_POPULATION))
    if not (population := [*seeds, *first]):
        return Found([], None, 0, 0)
    scale, pareto, evaluated = (
        Scale.of(first if len(first) > 1 else population),
        pareto_set(population),
        len(first),
    )
    radius_kw = CLEARING_SHARE * 2 * sum(map(abs, pool.request.values()))
    new, elite = max(round(NEW_SHARE * size), 1), max(round(PARETO_SHARE * size), 1)
    for generation in count():
        if not goes_on():
            return Found(pareto, scale, generation, evaluated)
        ranked = cleared(population, scale, radius_kw, max(round(WINNERS_SHARE * size), 1))
        parents = [_tournament(ranked, scale, rng) for _ in range(size - new - elite)] + rng.choices(
            pareto, k=elite
        )
        rng.shuffle(parents)
        half = len(parents) // 4 * 2
        jobs = [(operators.crossed, rng.getrandbits(48), *parents[n : n + 2]) for n in range(0, half, 2)]
        offspring = made(
            [
                (
                    operators.toward_lower_losses,
                    rng.getrandbits(48),
                    min(pareto, key=lambda s: sum(s.losses_kw)),
                ),
                (
                    operators.climbed,
                    rng.getrandbits(48),
                    max(pareto, key=lambda s: scale.linear(s.fitness)),
                    scale.linear,
                ),
                *((operators.mutated, rng.getrandbits(48), parent) for parent in parents[half:]),
                *jobs,
                *samples(new),
            ]
        )
        # Parents fill the places of offspring that were infeasible.
        population, evaluated = [*offspring, *parents][:size], evaluated + len(offspring)
        pareto = _thinned(pareto_set([*pareto, *offspring]), scale)
    raise AssertionError


def sample_at_random(pool: Pool, workers: Workers, goes_on: Callable[[], bool], seed: int = 0) -> list[Split]:
    """What the search has to beat."""
    rng, splits = random.Random(f"random {seed}"), list[Split]()
    while goes_on():
        jobs = [(operators.sampled, rng.getrandbits(48)) for _ in range(50)]
        splits += [split for found in workers.run(jobs, goes_on) for split in found]
    return splits


def cleared(
    population: Sequence[Split], scale: Scale, radius_kw: float, winners: int
) -> list[tuple[Split, Fitness]]:
    """In each cluster of near-alike splits, all but the best few count as the worst of the population."""
    a, b, c, d = Scale.of(population).lowest
    ranked = sorted(
        ((split, split.fitness) for split in population), key=lambda entry: -scale.linear(entry[1])
    )
    losers: set[int] = set()
    for index, (leader, _) in enumerate(ranked):
        if index not in losers:
            near = [
                n
                for n in range(index + 1, len(ranked))
                if n not in losers and leader.distance_kw(ranked[n][0]) < radius_kw
            ]
            losers.update(near[winners - 1 :])
    return [
        (split, (a, b, c, d) if index in losers else fitness) for index, (split, fitness) in enumerate(ranked)
    ]


def _tournament(ranked: Sequence[tuple[Split, Fitness]], scale: Scale, rng: random.Random) -> Split:
    """One that dominates another has the higher linear fitness too, so that alone decides."""
    return max(rng.sample(ranked, min(TOURNAMENT, len(ranked))), key=lambda entry: scale.linear(entry[1]))[0]


def _thinned(pareto: list[Split], scale: Scale) -> list[Split]:
    """The best in each objective always stay."""
    if len(pareto) <= LARGEST_PARETO_SET:
        return pareto
    ends = [max(pareto, key=lambda split: split.fitness[objective]) for objective in range(4)]
    return pareto_set(
        [*ends, *sorted(pareto, key=lambda split: -scale.linear(split.fitness))[: LARGEST_PARETO_SET - 4]]
    )
