"""Least laxity first (Danner 2023, equation 3.15)."""

import math

from gateway.control.sharing.policies import Rank, Request

IS_STRICT = True
KEEPS_ITS_CURRENT_S = 600.0  # or cars of equal laxity would trade places in every cycle


def rank(request: Request) -> Rank:
    laxity_s = request.remaining_stay_s - request.time_to_charge_s if request.missing_wh else math.inf
    return lambda limit_a: laxity_s - KEEPS_ITS_CURRENT_S * (limit_a <= request.offer_a)
