"""The flags that say how a data file is to be read."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from gateway.errors import InputError

if TYPE_CHECKING:
    from gateway.site.topology import Site
    from simulators.studies.fast.scenario import Scenario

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


def scenario_of(path: Path | None, flags: dict[str, Any]) -> "Scenario":
    """The flags that were given override the file."""
    from pydantic import ValidationError

    from gateway.site.loading import load_document
    from simulators.studies.fast.scenario import Scenario

    if path and path.suffix.lower() in (".csv", ".xlsx", ".db"):
        raise InputError(f"{path} is no scenario file. Give a session log as --sessions {path}.")
    stated = load_document(path, Scenario).model_dump(exclude_unset=True) if path else {}
    try:
        return Scenario.model_validate(
            stated | {key: value for key, value in flags.items() if value is not None}
        )
    except ValidationError as failure:
        error = failure.errors()[0]
        flag = str(error["loc"][0]).replace("fuses_a", "fuse").replace("_", "-")
        cure = ". Write 98 % as 0.98." if flag == "target-share" else ""
        raise InputError(f"--{flag}: {error['msg'].removeprefix('Value error, ')}{cure}") from None


def site_of(scenario: "Scenario", directory: Path) -> "Site | None":
    from ampgate.site_file.loading import read_site

    return read_site(directory / scenario.site, simulated=True).site if scenario.site else None
