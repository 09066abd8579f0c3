"""The site file's keys for following the grid and the sun."""

import re
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gateway.language.text import Text
from gateway.site.devices import ModbusPlace
from gateway.site.problems import explained_as
from gateway.site.section import Section
from gateway.site.words import Identifier, Topic

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SolarMode = Literal["off", "surplus", "minimum"]


def _in_order(thresholds: tuple[float, ...]) -> tuple[float, ...]:
    steps = [later - earlier for earlier, later in pairwise(thresholds)]
    if len(thresholds) != 6 or min(steps) < 0 < max(steps) or not any(steps):
        raise ValueError(
            "needs six values in order, from the one that calls for the deepest cut. Correct it."
        )
    return thresholds


def _clock_time(text: str) -> str:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3])[:.]([0-5][0-9])|24[:.]00", text)
    if not match:
        raise ValueError(
            explained_as(
                "is no time of day. Write it like 07:30, from 00:00 to 24:00.",
                Text("Write each time like 07:30, from 00:00 to 24:00."),
            )
        )
    return f"{int(match[1]):02}:{match[2]}" if match[1] else "24:00"


Thresholds = Annotated[tuple[float, ...], AfterValidator(_in_order)]
ClockTime = Annotated[str, AfterValidator(_clock_time)]


class TcpSettings(Section):
    """The defaults are tables 2 and 3 of Alyousef and de Meer (2019)."""

    transformer: str | None = None
    local: str | None = None
    critical_point: str | None = None
    indicator_topic: Topic | None = None
    load_kva: Thresholds = (400, 300, 150, 0, 0, 0)
    voltage_v: Thresholds = (220.94, 222.94, 223.94, 233.94, 238.94, 240.94)
    min_kw: float = Field(1.3, ge=0, le=100_000)
    usual_kw: float = Field(22, gt=0, le=100_000)
    max_kw: float = Field(30, gt=0, le=100_000)
    alpha: float = Field(0.6, gt=0, le=1)
    mu: float = Field(0.1, ge=0, le=1)
    beta: float = Field(0.25, ge=0, le=1)
    epsilon: float = Field(2, gt=1, le=1000)
    lambda_1: float = Field(0.75, ge=0, le=1)
    lambda_2: float = Field(0.5, ge=0, le=1)
    lambda_3: float = Field(0.25, ge=0, le=1)
    indicate_s: float = Field(15, ge=1, le=900)
    react_s: float = Field(60, ge=1, le=900)

    @property
    def meters(self) -> dict[str, str]:
        named = {"transformer": self.transformer, "local": self.local, "critical_point": self.critical_point}
        return {key: meter for key, meter in named.items() if meter}


class DroopSettings(Section):
    full_pu: float = Field(0.93, ge=0.5, le=1.1)
    zero_pu: float = Field(0.88, ge=0.5, le=1.1)
    lag_s: float = Field(60, ge=1, le=3600)


class SolarSettings(Section):
    mode: SolarMode = "off"
    start_after_s: float = Field(300, ge=0, le=7200)
    stop_after_s: float = Field(600, ge=0, le=7200)


class Weekly(Section):
    """One that ends before it starts runs on into the next day."""

    days: tuple[Weekday, ...] = Field(WEEKDAYS, min_length=1, max_length=7)
    start: ClockTime = "00:00"
    end: ClockTime = "24:00"

    def holds(self, weekday: int, clock_time: str) -> bool:
        if self.start < self.end:
            return WEEKDAYS[weekday] in self.days and self.start <= clock_time < self.end
        if clock_time >= self.start:
            return WEEKDAYS[weekday] in self.days
        return clock_time < self.end and WEEKDAYS[weekday - 1] in self.days


class Bounded(Section):
    limit_a: float | None = Field(None, ge=0, le=100_000)
    limit_kw: float | None = Field(None, ge=0, le=100_000)

    @property
    def limit_w(self) -> float | None:
        return None if self.limit_kw is None else 1000 * self.limit_kw


class ScheduledLimit(Weekly, Bounded):
    pass


class ContactEntry(ModbusPlace, Bounded):
    id: Identifier = Field(description="a name of your choice")
    circuit: str = Field(description="the id of the circuit that it limits")
    table: Literal["discrete-input", "coil", "input-register", "holding-register"] = "discrete-input"
    address: int = Field(ge=0, le=65535, description="its address, counted from 0")
    inverted: bool = False
