"""The tests that one charger is put through, in their order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise, product
from statistics import median
from typing import Any, Literal

from ampgate.lab.subject import Aborted, Subject
from drivers.ocpp.charger_clock import IN_STEP_S
from gateway.control.booking import SLOW_READINGS_S
from gateway.control.learning import DRAWING_A
from gateway.control.limits import ANSWER_DUE_S, SETTLE_S
from gateway.control.phases import Currents, filled, minus
from gateway.runtime.ports import Identity
from gateway.runtime.readings import MISSED_REPORTS
from gateway.site.devices import PHASE_NAMES
from gateway.site.section import MIN_CURRENT_A

Result = Literal["pass", "fault", "skipped"]
SHAPES = [
    {"unit": unit, "purpose": purpose, "kind": kind, "stack_level": level}
    for unit, purpose, kind, level in product(
        "AW", ("transaction", "default"), ("absolute", "relative"), (0, 1)
    )
]
UNDER_A, OVER_A = 1.4, 0.5  # how far from its limit a car may be, and still be following it
START_S = 45.0  # for a car to begin drawing
TEST_LEASE_S = 30
OUTAGE_S = 15.0


@dataclass(frozen=True, slots=True)
class Finding:
    test: str
    result: Result
    text: str


@dataclass
class Protocol:
    charger: str
    identity: Identity = field(default_factory=Identity)
    findings: list[Finding] = field(default_factory=list)
    quirks: dict[str, Any] = field(default_factory=dict)
    trace: list[tuple[float, float, float | None]] = field(default_factory=list)  # seconds, limit, draw

    @property
    def has_passed(self) -> bool:
        return all(finding.result != "fault" for finding in self.findings)


class Commissioning:
    def __init__(self, subject: Subject, protocol: Protocol, tell: Callable[[Finding], None]) -> None:
        self._subject = subject
        self._protocol = protocol
        self._tell = tell
        self._high_a = subject.max_a
        self._steps_a: list[Currents] = []  # by how much the meter moved with the car
        self._car_a: Currents = (0.0, 0.0, 0.0)

    async def run(self, wait_s: float, *, link_loss: bool) -> None:
        try:
            await self._connection(wait_s)
            for test in (
                self._shapes,
                self._readings,
                self._step_response,
                self._pause,
                self._clock,
                self._lease,
            ):
                await test()
            await self._link_loss(link_loss)
            self._wiring()
        except Aborted as abort:
            self._note(abort.args[0], "fault", abort.args[1])

    def _note(self, test: str, result: Result, text: str, **quirks: Any) -> None:
        self._protocol.findings.append(finding := Finding(test, result, text))
        self._protocol.quirks |= quirks
        self._tell(finding)

    async def _follows(self, limit_a: int, within_s: float = START_S, valid_for_s: int = 300) -> float | None:
        subject = self._subject
        if not await subject.limit(limit_a, valid_for_s):
            return None
        return await subject.draws(limit_a - UNDER_A, limit_a + OVER_A, within_s)

    async def _connection(self, wait_s: float) -> None:
        subject, charger = self._subject, self._subject.charger
        if await subject.until(lambda: charger.is_ready, wait_s) is None:
            refusals = [r.reason for r in subject.gateway.refusals.newest_first() if r.id == charger.entry.id]
            silence = "It is silent: it did not connect and boot. Check its backend URL"
            raise Aborted("Connection", f"It was refused: {refusals[0]}." if refusals else f"{silence}.")
        if await subject.until(lambda: subject.live.limit and subject.live.running_session, wait_s) is None:
            if charger.identity == Identity() and subject.live.status is None:
                raise Aborted("Connection", "It is silent: its socket is open, but no message has come.")
            raise Aborted("Car", "No session was running. Plug in a car that is not full, and start it.")
        self._protocol.identity = charger.identity
        self._note(
            "Connection", "pass", f"Connected over {charger.link.protocol if charger.link else 'no link'}."
        )

    async def _shapes(self) -> None:
        subject = self._subject
        if subject.station is None:
            if await self._follows(self._high_a) is None:
                raise await subject.given_up(
                    "Profiles", f"It does not follow a limit of {self._high_a} A, or the car takes less"
                )
            self._note("Profiles", "pass", "It follows its Modbus limit.")
            return
        usual = {key: getattr(subject.charger.quirks, key) for key in SHAPES[0]}
        accepted = []
        for shape in sorted(SHAPES, key=lambda shape: shape != usual):
            await subject.adopt(**shape, expiry="unproven")
            # Twice, since a single refusal is more often bad timing than a bad shape.
            if await subject.limit(MIN_CURRENT_A) or await subject.limit(MIN_CURRENT_A):
                accepted.append(shape)
            elif subject.longest_answer_s > 3 * SETTLE_S - 1:
                raise await subject.given_up("Profiles", "It does not answer its profiles")
        if not accepted:
            raise await subject.given_up("Profiles", "It rejects profiles of every shape")
        for shape in accepted:
            await subject.adopt(**shape)
            if await self._follows(self._high_a) is not None:
                lacks = _lacks(accepted)
                text = f"{len(accepted)} of {len(SHAPES)} shapes are accepted. {lacks}It follows: {_in_words(shape)}."
                self._note("Profiles", "fault" if lacks or shape != usual else "pass", text, **shape)
                return
        raise Aborted(
            "Profiles",
            f"It accepts profiles, but the car never drew {self._high_a} A. Try a lower --max-a, or an emptier car.",
        )

    async def _readings(self) -> None:
        subject, times_s, seen = self._subject, list[float](), set[str]()
        while len(times_s) < 4 and await subject.draws(0, subject.max_a + 99, 120) is not None:
            sample = subject.live.readings.latest
            assert sample
            values = {
                "current per phase": any(amps is not None for amps in sample.current_a),
                "current": sample.unlabelled_a is not None,
                "power": sample.power_w is not None,
                "energy": sample.energy_wh is not None,
                "voltage": any(sample.voltage_v),
            }
            seen |= {name for name, is_there in values.items() if is_there}
            times_s.append(subject.now_s)
        subject.period_s = median([later - earlier for earlier, later in pairwise(times_s)] or [120.0])
        lacks = [f"no {name}" for name in ("current per phase", "energy") if name not in seen]
        lacks += ["too slow for learning"] * (subject.period_s * MISSED_REPORTS > SLOW_READINGS_S)
        text = (
            "; ".join([f"It reports {', '.join(sorted(seen))} every {subject.period_s:.0f} s", *lacks]) + "."
        )
        self._note("Readings", "fault" if lacks else "pass", text)

    async def _step_response(self) -> None:
        subject = self._subject
        down_s, up_s = await self._follows(MIN_CURRENT_A), await self._follows(self._high_a)
        if down_s is None or up_s is None:
            raise await subject.given_up("Step response", "It does not follow a change of its limit")
        answer_s = subject.longest_answer_s
        text = f"It answers within {answer_s:.1f} s. A cut showed after {down_s:.0f} s, a raise after {up_s:.0f} s."
        is_slow = answer_s > ANSWER_DUE_S or down_s > SETTLE_S + subject.period_s
        self._note(
            "Step response", "fault" if is_slow else "pass", f"It is slow. {text}" if is_slow else text
        )

    async def _pause(self) -> None:
        subject = self._subject
        for method in ("zero", "one-amp"):
            if method != "zero" and subject.station:
                await subject.adopt(pause=method)
            before_a = subject.meter_a()
            self._car_a = filled(subject.reading.current_a, self._car_a) if subject.reading else self._car_a
            if await subject.limit(0) and await subject.draws(0, DRAWING_A / 2, 2 * SETTLE_S) is not None:
                break
        else:
            await subject.adopt(pause="avoid")
            self._note("Pause and resume", "fault", "It cannot pause a car.", pause="avoid")
            return
        await subject.until(lambda: False, 3.0)  # for the meter
        paused_a = subject.meter_a()
        if await self._follows(self._high_a, 2 * START_S) is None:
            self._protocol.quirks["pause"] = "avoid"
            raise Aborted("Pause and resume", "The car does not resume after a pause.")
        await subject.until(lambda: False, 3.0)
        self._steps_a = [minus(on_a, paused_a) for on_a in (before_a, subject.meter_a()) if on_a and paused_a]
        if method == "zero":
            self._note("Pause and resume", "pass", "It pauses at 0 A, and resumes.")
            return
        self._note("Pause and resume", "fault", "It pauses only at 1 A, not at 0 A.", pause=method)

    async def _clock(self) -> None:
        if (station := self._subject.station) is None:
            self._note("Clock", "skipped", "A Modbus wallbox tells no time.")
            return
        if abs(offset_s := station.own_clock.offset_s) <= IN_STEP_S and not station.repairs["clock-unset"]:
            self._note("Clock", "pass", f"Its clock is within {IN_STEP_S:g} s of ours.")
            return
        self._note("Clock", "fault", f"Its clock is off by {offset_s:+.0f} s. The gateway allows for that.")

    async def _lease(self) -> None:
        subject = self._subject
        if subject.station is None:
            self._note("Lease", "skipped", "Its failsafe acts only without a link. Pull the cable to try it.")
            return
        began_s, fallback_a = subject.now_s, subject.live.connector.fallback_a
        await self._follows(self._high_a, valid_for_s=TEST_LEASE_S)
        if await subject.draws(0, fallback_a + OVER_A, TEST_LEASE_S + 2 * SETTLE_S) is None:
            text = "Its lease does not expire, so it would keep its last limit without the gateway."
            self._note("Lease", "fault", text, expiry="none")
            return
        text = f"A lease of {TEST_LEASE_S} s was seen to have ended after {subject.now_s - began_s:.0f} s."
        self._note("Lease", "pass", text, expiry="proven")

    async def _link_loss(self, is_wanted: bool) -> None:
        subject = self._subject
        if not is_wanted or subject.station is None:
            self._note("Link loss", "skipped", "Not tried.")
            return
        await self._follows(self._high_a)
        await subject.draws(0, subject.max_a + OVER_A, 0)
        session, reading, before_a = subject.live.running_session, subject.reading, subject.meter_a()
        assert reading
        power_w = sum(filled(reading.current_a, (0, 0, 0))) * subject.gateway.site.file.voltage_v

        def meter_has_jumped() -> bool:
            now_a = subject.meter_a()
            return bool(now_a and before_a and max(minus(now_a, before_a)) > 3)

        async with subject.cut_off():
            has_jumped = await subject.until(meter_has_jumped, OUTAGE_S) is not None
        if await subject.until(lambda: subject.charger.is_ready, 300) is None:
            raise Aborted("Link loss", "It did not come back within five minutes.")
        await self._follows(self._high_a)
        after, expected_wh = subject.live.running_session, power_w * (subject.now_s - reading.at_s) / 3600
        taken_wh = (after.energy_wh or 0) - (session.energy_wh or 0) if after and session else 0.0
        if taken_wh > 1.25 * expected_wh or (has_jumped and taken_wh > 1.05 * expected_wh):
            text = f"It drops its limits offline: it took {taken_wh:.0f} Wh where they allowed {expected_wh:.0f}."
            self._note("Link loss", "fault", text, offline="drops-limits")
            return
        self._note(
            "Link loss",
            "pass",
            f"Offline, it took {taken_wh:.0f} Wh of the {expected_wh:.0f} that its limit allowed.",
        )

    def _wiring(self) -> None:
        if len(self._steps_a) < 2:
            self._note("Wiring", "skipped", "It takes a meter above the charger, and a car that pauses.")
            return
        threshold_a, stated = max(self._car_a) / 2, self._subject.live.connector.phases
        seen, again = ([p for p in range(3) if step_a[p] > threshold_a] for step_a in self._steps_a)
        expected = [p for p in range(3) if self._car_a[p] > threshold_a]
        if seen != again:
            self._note("Wiring", "skipped", "The other load changed too much meanwhile. Try again.")
            return
        names = [" and ".join(PHASE_NAMES[p] for p in phases) or "no phase" for phases in (seen, expected)]
        if seen != expected:
            cure = "Check the wiring, and the meter's."
            if len(seen) == len(expected) == 1:
                rotated = (PHASE_NAMES[(p + seen[0] - expected[0]) % 3] for p in stated)
                cure = f"If it is rotated as usual, write `phases: [{', '.join(rotated)}]`."
            self._note(
                "Wiring",
                "fault",
                f"Wrong wiring: the meter sees the car on {names[0]}, the site file on {names[1]}. {cure}",
            )
            return
        if len(seen) == 3:
            self._note(
                "Wiring",
                "skipped",
                "All three phases carry current. Only a single-phase car shows the rotation.",
            )
            return
        self._note("Wiring", "pass", f"The meter sees the car on {names[0]}, as the site file says.")


def _in_words(shape: dict[str, Any]) -> str:
    purpose = "TxProfile" if shape["purpose"] == "transaction" else "TxDefaultProfile"
    return f"{purpose}, {shape['kind']}, in {shape['unit']}, at stack level {shape['stack_level']}"


def _lacks(accepted: list[dict[str, Any]]) -> str:
    words = {
        ("unit", "A"): "It takes watts only. ",
        ("purpose", "transaction"): "It refuses TxProfiles. ",
        ("kind", "absolute"): "It refuses absolute schedules. ",
        ("stack_level", 0): "It refuses stack level 0. ",
        ("stack_level", 1): "It takes stack level 0 only. ",
    }
    return "".join(
        text for (key, value), text in words.items() if all(shape[key] != value for shape in accepted)
    )
