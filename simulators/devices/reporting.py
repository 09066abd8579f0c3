"""The kinds of charger by what they report and how often, for the fast simulator and the virtual wallboxes."""

from dataclasses import dataclass
from typing import Literal, get_args

from gateway.errors import InputError
from gateway.site.problems import choose_from, quoted
from gateway.site.quirks import NO_QUIRKS, Quirks, Reports
from gateway.values.readings import LONGEST_SAMPLE_INTERVAL_S

ReadingsKind = Literal["ideal", "slow30", "slow60", "power", "energy", "none", "mixed"]


@dataclass(frozen=True, slots=True)
class Reporting:
    reports: Reports = "currents"
    period_s: int | None = None  # the shortest that it can do; None: as often as it is asked to

    @property
    def is_slow(self) -> bool:
        return (self.period_s or 0) > LONGEST_SAMPLE_INTERVAL_S


KINDS = {
    "ideal": Reporting(),
    "slow30": Reporting("currents", 30),
    "slow60": Reporting("currents", 60),
    "power": Reporting("power", 30),
    "energy": Reporting("energy", 60),
    "none": Reporting("nothing"),
}
MIXED = ("ideal", "slow60", "slow30", "power", "slow60", "ideal", "energy")  # an assumption, not a survey


def reporting_of(kind: str | None, place: int, quirks: Quirks = NO_QUIRKS) -> Reporting:
    """Of the charger at `place` in its list. Without a kind, its quirks decide. Raises `InputError`."""
    if kind is None:
        return Reporting(quirks.reports, quirks.sample_interval_s)
    if kind not in (known := get_args(ReadingsKind)):
        raise InputError(
            f"There are no readings of the kind {quoted(str(kind))}. {choose_from(str(kind), known)}"
        )
    return KINDS[MIXED[place % len(MIXED)] if kind == "mixed" else kind]
