"""Reads a charger's settings in lists as short as it needs them, whether or not it says so."""

from collections.abc import Awaitable, Callable

from drivers.ocpp.dialect import Request
from drivers.ocpp.set_up.setting_notes import Note, SettingNotes
from drivers.ocpp.set_up.settings import Setting, SettingsWording, Values
from drivers.ocpp.station import Station
from drivers.ocpp.transport.calls import NO_ANSWER, NOT_SENT, Reply
from drivers.ocpp.transport.fields import Fields, to_number
from drivers.ocpp.transport.frames import Failure

HOPELESS = (NOT_SENT, "NotImplemented")
NEVER_CHANGING = (Setting.SETTINGS_TO_READ, Setting.TAGS_IN_LIST)


class SettingsReader:
    """For one set-up."""

    def __init__(
        self, station: Station, wording: SettingsWording, call: Callable[[Request], Awaitable[Reply]]
    ) -> None:
        self._station = station
        self._wording = wording
        self._call = call
        self._notes = SettingNotes(station.refused_settings)
        self._values: Values = {}
        self._has_replied = False
        self._has_given_up = False

    async def read_all(self) -> dict[Setting, str]:
        sizes = self._station.message_sizes
        sizes.read_at_most(self._station.charger.quirks.keys_per_message)
        wanted: list[Setting] = [
            setting
            for setting in self._wording.known
            if setting is not Setting.MADE_UP and not self._notes.has(Note.NEEDS_NO_READING, setting)
        ]
        if Setting.SETTINGS_TO_READ in wanted:  # by itself, since any longer list may be too long
            wanted.remove(Setting.SETTINGS_TO_READ)
            await self._ask([Setting.SETTINGS_TO_READ])
            sizes.read_at_most(_count(self._values.get(Setting.SETTINGS_TO_READ)))
        await self._read_in_parts(wanted)
        sizes.tags_in_list = _count(self._values.get(Setting.TAGS_IN_LIST)) or sizes.tags_in_list
        if self._values and not self._has_given_up:
            for setting in NEVER_CHANGING:
                self._notes.add(Note.NEEDS_NO_READING, setting)
        return {setting: value for setting, value in self._values.items() if value is not None}

    async def has_value_for(self, setting: Setting) -> bool:
        await self._ask([setting])
        return bool(self._values.get(setting))

    async def _read_in_parts(self, wanted: list[Setting]) -> None:
        sizes, left_out, most_answered = self._station.message_sizes, set[Setting](), 0
        size = sizes.settings_to_read or len(wanted)
        while not self._has_given_up and (part := [s for s in wanted if s not in self._values][:size]):
            await self._ask(part)
            answered = self._values.keys() & part
            most_answered = max(most_answered, len(answered))
            if answered & left_out:  # so it was the length, and not a setting that it lacks
                sizes.read_at_most(most_answered)
            left_out |= set(part) - answered
            if answered:
                size = len(answered) if len(answered) < len(part) else size
            elif len(part) > 1:
                size = len(part) // 2
            elif not most_answered:
                self._has_given_up = True  # it does not even name its measurands
            else:
                self._values[part[0]] = None
                if part[0] is not Setting.MEASURANDS and not self._has_given_up:
                    self._notes.add(Note.NEEDS_NO_READING, part[0])

    async def _ask(self, settings: list[Setting]) -> None:
        reply = await self._call(self._wording.read(settings))
        code = reply.code if isinstance(reply, Failure) else None
        # Silence is put down to the list only in a charger that has answered another.
        self._has_given_up = code in HOPELESS or (code == NO_ANSWER and not self._has_replied)
        self._has_replied = self._has_replied or code != NO_ANSWER
        if not isinstance(reply, Failure):
            self._values |= self._wording.values_in(Fields(reply.payload, self._station.repairs))


def _count(text: str | None) -> int | None:
    number = to_number(text)
    return int(number) if number and number >= 1 else None
