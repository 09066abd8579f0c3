"""The questions that a site or a pool answers about its flexibility, by HTTP and MQTT alike."""

from collections.abc import Awaitable, Callable, Mapping
from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

MOST_SLOTS = 96
Request = Mapping[int, float]  # by the Unix time at which each slot begins
Kind = Literal["power", "reserve"]
Rule = Literal["equal", "prop", "cost", "popt"]
POOL = "pool"  # the actor
ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}$"
Op = Literal["profile", "bounds", "quote", "commit", "activate", "withdraw", "report"]


class _Input(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def _on_a_quarter(start: datetime | None) -> datetime | None:
    if start and not (2000 < start.year < 2200 and start.timestamp() % 900 == 0):
        raise ValueError("a slot begins on the quarter of an hour, in this century")
    return start


class SlotPower(_Input):
    start: AwareDatetime = Field(description="of a quarter of an hour; ISO 8601 with an offset")
    power_kw: float = Field(ge=-1e7, le=1e7, description="positive: less import than planned")

    _aligned = field_validator("start")(_on_a_quarter)


class Slots(_Input):
    slots: list[SlotPower] = Field([], max_length=MOST_SLOTS)

    @field_validator("slots")
    @classmethod
    def _each_once(cls, slots: list[SlotPower]) -> list[SlotPower]:
        if len({slot.start for slot in slots}) < len(slots):
            raise ValueError("a start is there twice; give each slot once")
        return slots

    @property
    def request(self) -> dict[int, float]:
        return dict(sorted((round(slot.start.timestamp()), slot.power_kw) for slot in self.slots))


class Wanted(Slots):
    kind: Kind = "power"


class Question(Wanted):
    v: Literal[1] = 1
    ref: str = Field("", max_length=64, description="comes back with the answer")
    op: Op
    id: Annotated[str, Field(pattern=ID_PATTERN)] | None = None  # of a commitment
    start: AwareDatetime | None = None  # of the slot whose bounds are wanted, once `slots` are scheduled
    hours: int = Field(4, ge=0, le=24)
    rule: Rule = "cost"
    roll_call_s: float = Field(5.0, gt=0, le=30, description="how long a pool waits for absent members")

    _aligned = field_validator("start")(_on_a_quarter)


class SlotOffer(BaseModel):
    start: datetime
    planned_kw: float = Field(description="the import without any request")
    lowest_kw: float
    highest_kw: float
    rebound_kw: float = Field(0, description="what earlier slots of a request would cause here")


class Profile(BaseModel):
    currency: str
    slots: list[SlotOffer]


class Quotation(BaseModel):
    feasible: bool
    cost: float | None = None
    probabilities: list[float | None] = Field(
        [], description="of delivery, by slot; null without forecast errors"
    )
    shares: dict[str, list[SlotPower]] | None = Field(None, description="of a pool, by member")


class SlotReport(BaseModel):
    start: datetime
    power_kw: float = Field(description="committed, or reserved")
    called_kw: float | None = Field(description="what is owed; null while a reserve is not activated")
    planned_kw: float
    delivered_kw: float | None = Field(None, description="planned less measured import, as a mean so far")
    measured_s: float = 0


class CommitmentReport(BaseModel):
    id: str
    kind: Kind
    cost: float
    slots: list[SlotReport]
    shares: dict[str, list[SlotPower]] | None = Field(None, description="of a pool, by member")


class Answer(BaseModel):
    v: Literal[1] = 1
    ref: str = ""
    error: str | None = None
    profile: Profile | None = None
    quote: Quotation | None = None
    commitments: list[CommitmentReport] | None = None


Ask = Callable[[Question], Awaitable[Answer]]  # raises `InputError`


def time_of(start_s: float) -> datetime:
    return datetime.fromtimestamp(start_s, UTC)


def slots_of(request: Request) -> list[SlotPower]:
    return [SlotPower(start=time_of(start_s), power_kw=kw) for start_s, kw in sorted(request.items())]


def slot_name(start_s: int) -> str:
    return f"the slot from {time_of(start_s):%Y-%m-%d %H:%M} UTC"
