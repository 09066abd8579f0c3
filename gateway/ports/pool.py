"""What a member and its parent tell each other. Currents are per phase; unknown fields are ignored."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

LONGEST_GRANT_S = 60.0
MOST_WISHES = 64

Amps = Annotated[float, Meta(ge=0, le=1e8)]
ByPhase = tuple[Amps, Amps, Amps]
Rank = Annotated[float, Meta(gt=0, le=1e9)]
Seconds = Annotated[float, Meta(ge=0, le=1e6)]
Session = Annotated[str, Meta(max_length=32)]


class Wish(Struct, frozen=True, array_like=True):
    """Packets of one size, with ranks spread evenly from the first to the last."""

    first_rank: Rank
    last_rank: Rank
    count: Annotated[int, Meta(ge=1, le=10**8)]
    packet_a: ByPhase


class Demand(Struct, frozen=True):
    base_a: ByPhase  # drawn whatever is granted
    booked_a: ByPhase  # the most that it may be drawing now
    wishes: Annotated[tuple[Wish, ...], Meta(max_length=MOST_WISHES)] = ()


class Request(Struct, frozen=True):
    v: Literal[1]
    session: Session  # new at each start, so that no earlier grant can pass for an answer
    serial: int
    demand: Demand
    limit_a: ByPhase  # that it keeps to
    is_granted: bool  # by a grant that is still valid
    fallback_a: Amps
    lease_s: Seconds  # from its death until all beneath it is on fallbacks


class Grant(Struct, frozen=True):
    v: Literal[1]
    session: Session
    answers: int  # the request's serial; both times count from when that was sent
    serial: int
    limit_a: ByPhase
    valid_s: Annotated[float, Meta(ge=1, le=LONGEST_GRANT_S)]
    hold_s: Seconds  # for which a limit below the fallback stays
    trouble: Annotated[str, Meta(max_length=500)] | None = None
