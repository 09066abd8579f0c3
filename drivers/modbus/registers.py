"""Values in registers: how a profile describes them, and how they are packed. No I/O."""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gateway.site.section import Section

Address = Annotated[int, Field(ge=0, le=65535)]
Type = Literal["u16", "s16", "u32", "s32", "u64", "s64", "f32", "f64", "acc32", "letter", "coil"]
FORMATS = {"u16": "H", "s16": "h", "u32": "I", "s32": "i", "u64": "Q", "s64": "q", "f32": "f", "f64": "d"} | {
    "acc32": "I",
    "letter": "H",
    "coil": "H",
}
SUNSPEC_MISSING = {"s16": 0x8000, "u16": 0xFFFF, "s32": 0x8000_0000, "u32": 0xFFFF_FFFF, "acc32": 0}
LARGEST_SCALE_FACTOR = 10


class Link(Section):
    """How a device likes to be spoken to."""

    function: int = Field(3, ge=3, le=4)
    write_function: Literal["6", "16"] = "16"
    unit: int = Field(1, ge=0, le=255)
    word_order: Literal["high-first", "low-first"] = "high-first"
    max_block: int = Field(125, ge=1, le=125)
    max_gap: int = Field(0, ge=0, le=125)  # how many unused registers a read may span
    missing: tuple[int, ...] = ()  # the raw patterns that stand for no value
    read_pause_s: float = Field(0, ge=0, le=5)
    write_pause_s: float = Field(0, ge=0, le=10)


class Value(Section):
    at: tuple[Address, ...] = Field(min_length=1, max_length=3, description="its address, counted from 0")
    type: Type = "u16"
    scale: float = 1
    scale_at: Address | None = None  # of a power of ten, which is read along with it
    function: int | None = Field(None, ge=3, le=4)
    module: str | None = None  # the start of a name in SunSpec model 160

    @property
    def words(self) -> int:
        return struct.calcsize(FORMATS[self.type]) // 2


class Setting(Value):
    """A value that we write, with the range that the device takes, in our own units."""

    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("has a `min` above its `max`. Swap them.")
        return self

    def clamped(self, number: float) -> float:
        number = number if self.min is None else max(number, self.min)
        return number if self.max is None else min(number, self.max)


class Flag(Value):
    bit: int | None = Field(None, ge=0, le=31)
    one_of: tuple[int, ...] = ()

    def holds(self, value: float | None) -> bool:
        if value is None:
            return False
        return value in self.one_of if self.bit is None else bool(int(value) >> self.bit & 1)


class Expectation(Flag):
    otherwise: str = Field(description="what to tell the operator if it does not hold")


def blocks(spans: Iterable[range], link: Link) -> list[range]:
    """The fewest reads that cover the spans, and cut no value in two."""
    found: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if (
            found
            and span.start - found[-1].stop <= link.max_gap
            and span.stop - found[-1].start <= link.max_block
        ):
            found[-1] = range(found[-1].start, max(span.stop, found[-1].stop))
        elif not found or span.stop > found[-1].stop:
            found.append(span)
    return found


def decode(words: Sequence[int], kind: Type, link: Link, *, is_sunspec: bool) -> float | None:
    data = struct.pack(f">{len(words)}H", *(words if link.word_order == "high-first" else words[::-1]))
    pattern = int.from_bytes(data)
    if kind == "letter":
        return data.lstrip(b"\0")[0] if pattern else None
    # 0xFFFF is a sentinel only in a value of one register. A longer value is judged by its upper 32 bits.
    is_missing = data[0] != 0 and int.from_bytes(data[:4]) in link.missing
    if is_missing or (is_sunspec and pattern == SUNSPEC_MISSING.get(kind)):
        return None
    value: float = struct.unpack(">" + FORMATS[kind], data)[0]
    return value if math.isfinite(value) else None


def encode(value: float, kind: Type, link: Link) -> list[int]:
    """A value that does not fit is cut to the type's range."""
    code = FORMATS[kind]
    if code not in "fd":
        bits = 8 * struct.calcsize(code)
        lowest, highest = (0, 2**bits - 1) if code.isupper() else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        value = min(max(round(value), lowest), highest)
    data = struct.pack(">" + code, value)
    words = list(struct.unpack(f">{len(data) // 2}H", data))
    return words if link.word_order == "high-first" else words[::-1]


def power_of_ten(word: int) -> float | None:
    exponent = word - 0x1_0000 if word & 0x8000 else word
    return 10.0**exponent if abs(exponent) <= LARGEST_SCALE_FACTOR else None
