"""What is remembered of a charger's settings until its firmware changes, so that no call is made in vain."""

from enum import StrEnum, auto

from drivers.ocpp.set_up.settings import Setting


class Note(StrEnum):
    NEEDS_NO_READING = auto()  # the charger lacks it, or it never changes and has been read
    REFUSED = auto()  # that value
    STORED = auto()  # that value, to take effect at a restart
    GENUINE = auto()  # its value is no echo


class SettingNotes:
    def __init__(self, lines: set[str]) -> None:
        """`lines` outlives the connection."""
        self._lines = lines

    def add(self, note: Note, setting: Setting, value: str = "") -> None:
        self._lines.add(f"{note} {setting.name}={value}")

    def has(self, note: Note, setting: Setting, value: str = "") -> bool:
        return f"{note} {setting.name}={value}" in self._lines

    def forget(self, note: Note, setting: Setting) -> None:
        self._lines -= {line for line in self._lines if line.startswith(f"{note} {setting.name}=")}
