"""The quality of a split, for the sites and for the aggregator (section 4.3)."""

from collections.abc import Sequence
from statistics import fmean

from gateway.flexibility.offers import offer_of
from gateway.flexibility.pool import Pool, Row, Split
from gateway.planning.outcome import outcome_of
from gateway.quality.scores import fairness, mean

RANK_WEIGHTS = (1000, 100, 10, 1)
Scores = dict[str, float | None]


def site_scores(pool: Pool, index: int, row: Row) -> Scores:
    """Equations 4.41 and 4.44 to 4.47, from the site's whole new plan. Raises `NoPlan`."""
    sheet, request = pool.sheets[index], pool.request_of(row)
    offer = offer_of(sheet, pool.kind, 2 * len(pool.sheets))
    before, after = outcome_of(sheet.plan), outcome_of(offer.replanned(request) if any(row) else sheet.plan)
    possible_kw = 0.0
    for start_s, power_kw in request.items():
        if bounds := offer.bounds(start_s, {other: kw for other, kw in request.items() if other != start_s}):
            possible_kw += max(bounds.highest_kw if power_kw > 0 else -bounds.lowest_kw, abs(power_kw))
    changes = zip(RANK_WEIGHTS, before.objectives, after.objectives, strict=True)
    return {
        "optimality": min(-sum(weight * (new - old) for weight, old, new in changes), 0.0) + 0.0,
        "utilisation": sum(map(abs, row)) / possible_kw if possible_kw else None,
        "self_consumption": after.self_consumption,
        "autarky": after.autarky,
    }


def pool_scores(pool: Pool, split: Split, by_site: Sequence[Scores]) -> Scores:
    """The means over the sites with their fairness, and equations 4.40, 4.42 and 4.43."""
    moved_kw = [sum(map(abs, row)) for row in split.rows]
    columns = {name: [own[name] for own in by_site] for name in by_site[0]}
    columns["participation"] = [kw / sum(moved_kw) if any(moved_kw) else None for kw in moved_kw]
    before_kw = sum(pool.losses(planned_kw) or 0.0 for planned_kw in pool.planned_kw)
    asked_kw = sum(map(abs, pool.request.values()))
    scores: Scores = {
        "cost": split.cost,
        "probability": fmean(split.probabilities) if split.probabilities else None,
        "added_losses_share": (sum(split.losses_kw) - before_kw) / asked_kw if asked_kw else None,
    }
    for name, values in columns.items():
        # Optimality has no lower bound, so the worst site's stands for one (section 4.3.3).
        span = -min(value or 0.0 for value in values) if name == "optimality" else 1.0
        scores |= {name: mean(values), f"{name}_fairness": fairness([v and v / span for v in values])}
    return scores
