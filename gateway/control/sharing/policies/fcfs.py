"""First come, first served (Danner 2023, section 3.4.1.2)."""

from gateway.control.sharing.policies import Rank, Request

IS_STRICT = True


def rank(request: Request) -> Rank:
    return lambda _: -request.stayed_s
