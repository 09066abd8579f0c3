"""Device profiles: which registers hold what."""

import math
import struct
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from typing import Literal

from pydantic import BaseModel, ConfigDict
from ruamel.yaml import YAML

WORDS_PER_VALUE = 2


class MeterProfile(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    function: Literal[3, 4]
    word_order: Literal["high-first", "low-first"]
    max_block: int
    type: Literal["f32"]
    voltage_v: tuple[int, int, int]
    current_a: tuple[int, int, int]
    phase_power_w: tuple[int, int, int]
    power_w: int

    def blocks(self) -> list[range]:
        """The fewest reads that cover every value."""
        blocks: list[range] = []
        for address in sorted((*self.voltage_v, *self.current_a, *self.phase_power_w, self.power_w)):
            end = address + WORDS_PER_VALUE
            if blocks and end - blocks[-1].start <= self.max_block:
                blocks[-1] = range(blocks[-1].start, end)
            else:
                blocks.append(range(address, end))
        return blocks

    def decode(self, words: Sequence[int]) -> float | None:
        ordered = words if self.word_order == "high-first" else words[::-1]
        value: float = struct.unpack(">f", struct.pack(">HH", *ordered))[0]
        return value if math.isfinite(value) else None


@cache
def meter_profiles() -> Mapping[str, MeterProfile]:
    files = sorted(resources.files(__package__).joinpath("profiles").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".yaml"): MeterProfile.model_validate(
            YAML(typ="safe").load(file.read_text("utf-8"))
        )
        for file in files
        if file.name.endswith(".yaml")
    }
