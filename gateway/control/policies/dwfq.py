"""Dynamically weighted fair queuing: current in proportion to urgency (Danner 2023, equation 3.19)."""

from gateway.control.policies import Rank, Request

SHORTEST_STAY_S = 60.0
LEAST_WEIGHT = 0.02  # a car that has what it asked for still gets spare current
GREATEST_WEIGHT = 1.5  # an absurd need gains little over one that can only just be met


def urgency(request: Request) -> float:
    """Share of the remaining stay needed at full power; above 1 the car cannot finish."""
    return request.time_to_charge_s / max(request.remaining_stay_s, SHORTEST_STAY_S)


def rank(request: Request) -> Rank:
    weight = min(max(urgency(request), LEAST_WEIGHT), GREATEST_WEIGHT)
    return lambda limit_a: limit_a / weight
