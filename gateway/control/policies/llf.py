"""Least laxity first (Danner 2023, equation 3.15)."""

import math

from gateway.control.policies import Rank, Request

IS_STRICT = True


def rank(request: Request) -> Rank:
    laxity_s = request.remaining_stay_s - request.time_to_charge_s if request.missing_wh else math.inf
    return lambda _: laxity_s
