"""The flags that say how a data file is to be read, and what simulated chargers report."""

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
Readings = Annotated[
    str | None,
    typer.Option(
        metavar="KIND", help="What all chargers report: ideal, slow30, slow60, power, energy, none or mixed."
    ),
]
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


def scenario_of(path: Path | None, flags: dict[str, Any], *, are_keywords: bool = False) -> "Scenario":
    """The flags that were given override the file. An error names a flag, or else a function's keyword."""
    from pydantic import ValidationError

    from gateway.site.loading import load_document
    from gateway.site.problems import choose_from, quoted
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
        key = str(error["loc"][0])
        if key not in Scenario.model_fields:
            raise InputError(
                f"A scenario has no key {quoted(key)}. {choose_from(key, Scenario.model_fields)}"
            ) from None
        name = key if are_keywords else "--" + key.replace("fuses_a", "fuse").replace("_", "-")
        cure = ". Write 98 % as 0.98." if key == "target_share" else ""
        raise InputError(f"{name}: {error['msg'].removeprefix('Value error, ')}{cure}") from None


def site_of(scenario: "Scenario", directory: Path) -> "Site | None":
    from ampgate.site_file.charger_quirks import with_stated_quirks
    from ampgate.site_file.loading import read_site

    if not scenario.site:
        return None
    return with_stated_quirks(read_site(directory / scenario.site, simulated=True).site)
