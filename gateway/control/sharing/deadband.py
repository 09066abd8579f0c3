"""Safety rule 8: a charger is not written to for the sake of a one-amp reshuffle."""

from collections.abc import Sequence

from msgspec.structs import replace

from gateway.control.free_current import FreeCurrent
from gateway.control.sharing.allocation import Claim, Grant, allocate, next_limit_a
from gateway.values.limits import LimitRecord

DEADBAND_A = 2
SMALL_RAISE_AFTER_S = 20.0


def steadied(
    claims: Sequence[Claim],
    grants: Sequence[Grant],
    limits: Sequence[LimitRecord],
    free: FreeCurrent,
    now_s: float,
) -> list[Grant]:
    """Keep the limits in force that are close to their grants and still fit, then hand out what is left."""
    kept_a = [grant.limit_a for grant in grants]
    close = [
        (index, limit.offer_a)
        for index, (claim, grant, limit) in enumerate(zip(claims, grants, limits, strict=True))
        if 0 < abs(grant.limit_a - limit.offer_a) < DEADBAND_A and limit.offer_a <= claim.top_a
    ]
    if not close:
        return list(grants)
    # Raises are undone first: that frees the current which lets the cuts be undone.
    for index, offer_a in sorted(close, key=lambda entry: entry[1] > kept_a[entry[0]]):
        claim = claims[index]
        extra_a = claim.extra_a(kept_a[index], offer_a)
        if free.bottleneck(claim.path, extra_a) is None:
            free.take(claim.path, extra_a)
            kept_a[index] = offer_a

    def top_a(claim: Claim, limit_a: int, limit: LimitRecord) -> int:
        is_recent = limit_a == limit.offer_a and now_s < limit.changed_at_s + SMALL_RAISE_AFTER_S
        return limit_a if is_recent or limit_a == 0 else claim.top_a

    rest = [
        replace(claim, start_a=limit_a, top_a=top_a(claim, limit_a, limit))
        for claim, limit_a, limit in zip(claims, kept_a, limits, strict=True)
    ]
    return [
        _with_bottleneck(claim, grant.limit_a, free)
        for claim, grant in zip(claims, allocate(rest, free), strict=True)
    ]


def _with_bottleneck(claim: Claim, limit_a: int, free: FreeCurrent) -> Grant:
    if limit_a >= claim.top_a:
        return Grant(limit_a, None)
    return Grant(limit_a, free.bottleneck(claim.path, claim.extra_a(limit_a, next_limit_a(limit_a))))
