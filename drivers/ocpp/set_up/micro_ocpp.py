"""Recognises the MicroOcpp library under any maker's name. It applies no limit until its boot is accepted."""

from drivers.ocpp.set_up.setting_notes import Note, SettingNotes
from drivers.ocpp.set_up.settings import KEYS_16, Setting
from drivers.ocpp.set_up.settings_reader import SettingsReader
from drivers.ocpp.station import Station
from gateway.language.text import Joined, Text
from gateway.ports.evidence import HARDWARE_CURE, Promise

FLAW = Text(
    "Its firmware is built on MicroOcpp, which resumes a session after a power cut and "
    "applies no limit until the gateway is back."
)
NO_FULL_CURE = Text("No setting stops it from resuming.")
PART_CURE = Text(
    "Setting %(setting)s to false at least keeps new sessions from starting meanwhile.",
    setting=KEYS_16[Setting.STARTS_BEFORE_BOOT],
)


def runs_micro_ocpp(station: Station) -> bool:
    return SettingNotes(station.refused_settings).has(Note.GENUINE, Setting.STARTS_BEFORE_BOOT)


async def look_for_micro_ocpp(station: Station, present: dict[Setting, str], reader: SettingsReader) -> None:
    starts_before_boot = present.get(Setting.STARTS_BEFORE_BOOT, "").lower()
    if starts_before_boot not in ("true", "false") or not station.charger.entry.controlled:
        return
    notes, evidence = SettingNotes(station.refused_settings), station.charger.evidence
    if not runs_micro_ocpp(station) and await reader.has_value_for(Setting.MADE_UP):
        notes.add(Note.NEEDS_NO_READING, Setting.STARTS_BEFORE_BOOT)
        return
    notes.add(Note.GENUINE, Setting.STARTS_BEFORE_BOOT)
    cure = Joined([HARDWARE_CURE, NO_FULL_CURE, *[PART_CURE] * (starts_before_boot == "true")])
    if any(finding.text == FLAW and finding.cure != cure for finding in evidence.findings):
        evidence.withdraw(Promise.FALLBACK_AFTER_BOOT)
    evidence.note(Promise.FALLBACK_AFTER_BOOT, FLAW, is_kept=False, cure=cure)
