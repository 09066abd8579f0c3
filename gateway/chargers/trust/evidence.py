"""What a charger has shown of how it behaves without the gateway. "Accepted" is not evidence; current is.

It is kept across restarts, and forgotten when the firmware changes.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from gateway.language.storing import packed, unpacked
from gateway.language.text import Text
from gateway.ports.clock import Clock
from gateway.ports.evidence import Finding, Promise
from gateway.ports.reports import WHOLE_CHARGER
from gateway.values.alert import Alert
from gateway.values.wiring import WiringDoubt


class _Saved(Struct, frozen=True):
    findings: tuple[Finding, ...] = ()
    working_sensors: frozenset[tuple[int, str]] = frozenset()
    wiring_doubts: tuple[tuple[int, WiringDoubt], ...] = ()
    wordings: tuple[tuple[str, str], ...] = ()  # of the findings' texts, for their translation


class Evidence:
    def __init__(self, clock: Clock, wake: Callable[[], None]) -> None:
        self.clock = clock
        self.broken: frozenset[Promise] = frozenset()  # on any connector, since they share their firmware
        self.as_json: str | None = None
        self._wake = wake
        self._findings: dict[tuple[Promise, int], Finding] = {}
        self._working_sensors: set[tuple[int, str]] = set()
        self._wiring_doubts: dict[int, WiringDoubt] = {}

    @property
    def findings(self) -> list[Finding]:
        return list(self._findings.values())

    def note(
        self,
        promise: Promise,
        text: str,
        *,
        is_kept: bool,
        connector: int = WHOLE_CHARGER,
        cure: str | None = None,
    ) -> None:
        """Keeping a promise once does not make up for having broken it: that takes `withdraw`."""
        known = self._findings.get((promise, connector))
        if known is None or (known.is_kept and not is_kept):
            now = self.clock.utc_now().replace(microsecond=0)
            self._findings[promise, connector] = Finding(promise, connector, is_kept, now, text, cure)
            self._changed()

    def withdraw(self, promise: Promise, connector: int = WHOLE_CHARGER) -> None:
        """Call when the cause of a finding is known to be gone, or before a deliberate test."""
        if self._findings.pop((promise, connector), None):
            self._changed()

    def is_proved(self, promise: Promise, connector: int) -> bool:
        keys = ((promise, connector), (promise, WHOLE_CHARGER))
        return promise not in self.broken and any(key in self._findings for key in keys)

    def alerts(self, charger: str) -> Iterator[Alert]:
        if self.broken:
            seen = next(finding.text for finding in self._findings.values() if not finding.is_kept)
            yield Alert(
                "not-safe",
                charger,
                Text("%(charger)s is not safe without the gateway. %(seen)s", charger=charger, seen=seen),
            )

    def sensor_works(self, connector: int, sensor: str) -> bool:
        return (connector, sensor) in self._working_sensors

    def note_sensor(self, connector: int, sensor: str, *, works: bool) -> None:
        if works != self.sensor_works(connector, sensor):
            self._working_sensors ^= {(connector, sensor)}
            self._changed()

    def wiring_doubt(self, connector: int, declared: tuple[int, ...]) -> WiringDoubt | None:
        doubt = self._wiring_doubts.get(connector)
        return doubt if doubt and doubt.declared == declared else None

    def note_wiring(self, connector: int, doubt: WiringDoubt | None) -> None:
        doubt = doubt if doubt and doubt.is_confirmed else None
        if doubt != self._wiring_doubts.get(connector):
            others = {number: own for number, own in self._wiring_doubts.items() if number != connector}
            self._wiring_doubts = others | ({connector: doubt} if doubt else {})
            self._changed()

    def forget(self) -> None:
        """All but doubts about the wiring, which no firmware mends."""
        self._findings, self._working_sensors = {}, set()
        self._changed()

    def restore(self, as_json: str | None) -> None:
        with suppress(msgspec.DecodeError):
            saved = msgspec.json.decode(as_json or "", type=_Saved)
            texts = {english: unpacked(english, wording) for english, wording in saved.wordings}
            self._findings = {
                (found.promise, found.connector): replace(
                    found,
                    text=texts.get(found.text, found.text),
                    cure=texts.get(found.cure or "", found.cure),
                )
                for found in saved.findings
            }
            self._working_sensors = set(saved.working_sensors)
            self._wiring_doubts = dict(saved.wiring_doubts)
            self._changed()

    def _changed(self) -> None:
        before = self.broken
        self.broken = frozenset(finding.promise for finding in self._findings.values() if not finding.is_kept)
        texts = [text for found in self._findings.values() for text in (found.text, found.cure) if text]
        saved = _Saved(
            tuple(self._findings.values()),
            frozenset(self._working_sensors),
            tuple(self._wiring_doubts.items()),
            tuple((text, wording) for text in texts if (wording := packed(text))),
        )
        self.as_json = (
            None
            if saved == _Saved()
            else msgspec.json.encode(saved, enc_hook=str, order="deterministic").decode()
        )
        if self.broken != before:
            self._wake()
