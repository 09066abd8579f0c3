"""What people call the chargers, connectors and circuits: the `name`, or else the id."""

from functools import cached_property

from gateway.site.model import ChargerEntry, SiteFile


def connector_name(charger: ChargerEntry, number: int | str) -> str:
    """A named charger's only connector needs no number."""
    if charger.name and charger.connectors == 1 and str(number) == "1":
        return charger.name
    return f"{charger.name or charger.id}/{number}"


class Names:
    """An id that the site no longer has is shown as it is."""

    def __init__(self, file: SiteFile) -> None:
        self._file = file

    @cached_property
    def _chargers(self) -> dict[str, ChargerEntry]:
        return {entry.id: entry for entry in self._file.chargers}

    @cached_property
    def _circuits(self) -> dict[str, str | None]:
        return {entry.id: entry.name for entry in self._file.circuits}

    def charger(self, charger_id: str) -> str:
        entry = self._chargers.get(charger_id)
        return (entry and entry.name) or charger_id

    def circuit(self, circuit_id: str) -> str:
        return self._circuits.get(circuit_id) or circuit_id

    def connector(self, connector_id: object) -> str:
        """For `CP1/2`, or for a charger's id alone."""
        charger_id, _, number = str(connector_id).partition("/")
        entry = self._chargers.get(charger_id)
        return connector_name(entry, number) if entry and number else self.charger(str(connector_id))

    def shown(self, placeholder: str, value: str) -> str:
        if placeholder == "circuit":
            return self.circuit(value)
        return self.connector(value) if placeholder in ("charger", "connector") else value
