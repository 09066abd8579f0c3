"""What settles a file that could be read in more than one way."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gateway.tables.cells import DateOrder, DecimalMark


@dataclass(frozen=True)
class Hints:
    """What the user has said about the file."""

    timezone: str | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    energy_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
