"""The flags that say how a data file is to be read."""

from typing import Annotated, Literal

import typer

from gateway.errors import InputError

Timezone = Annotated[
    str | None, typer.Option(metavar="TZ", help="Of times that name none, such as Europe/Oslo.")
]
Dates = Annotated[Literal["day-first", "month-first"] | None, typer.Option(help="If 01/02 reads both ways.")]
Decimal = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, if 1,250 reads both ways.")
]
EnergyUnit = Annotated[str | None, typer.Option(metavar="Wh|kWh", help="If the file does not say.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="ROLE=TITLE", help="Name a column: station, arrival, departure, energy_kwh, ..."
    ),
]


def column_titles(pairs: list[str] | None) -> dict[str, str]:
    if unpaired := next((pair for pair in pairs or () if "=" not in pair), None):
        raise InputError(f"--column {unpaired!r} lacks a role. Write it like --column arrival=Begin.")
    titles = {role.strip().lower(): title for role, _, title in (pair.partition("=") for pair in pairs or ())}
    return {"energy_kwh" if role == "energy" else role: title for role, title in titles.items()}
