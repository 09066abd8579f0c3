"""What a charger has told us once and will not repeat, so that it has to outlive our restart."""

import msgspec

from gateway.ports.charger_commands import Reservation


class ChargerState(msgspec.Struct, omit_defaults=True):
    faults: dict[int, dict[str, str]] = msgspec.field(default_factory=dict)
    security_events: list[str] = msgspec.field(default_factory=list)
    further_plugs: dict[int, list[int]] = msgspec.field(default_factory=dict)
    last_used_plugs: dict[int, int] = msgspec.field(default_factory=dict)
    earlier_sessions: dict[int, int] = msgspec.field(default_factory=dict)
    reservations: dict[int, Reservation] = msgspec.field(default_factory=dict)
    certificate_request: str | None = None

    def as_json(self) -> str | None:
        text = msgspec.json.encode(self).decode()
        return None if text == "{}" else text


def state_in(as_json: str | None) -> ChargerState:
    try:
        return msgspec.json.decode(as_json or "{}", type=ChargerState)
    except msgspec.DecodeError:
        return ChargerState()
