"""Weighted fair queuing, by how empty the battery was on arrival (Danner 2023, equation 3.18)."""

from gateway.control.sharing.policies import Rank, Request

ASSUMED_BATTERY_WH = 40_000.0


def rank(request: Request) -> Rank:
    weight = 1 + 10 * min(request.wanted_wh / (request.battery_wh or ASSUMED_BATTERY_WH), 1.0)
    return lambda limit_a: limit_a / weight
