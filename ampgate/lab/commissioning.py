"""The tests that one charger is put through, in their order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise, product
from statistics import median
from typing import Any, Literal

from ampgate.lab.outage import Outage
from ampgate.lab.power_cut import TEST as POWER_CUT
from ampgate.lab.power_cut import try_power_cut
from ampgate.lab.subject import OVER_A, START_S, UNDER_A, Aborted, Subject
from drivers.ocpp.quirk_profiles import matching_name, quirk_profile
from drivers.ocpp.readings.charger_clock import IN_STEP_S
from drivers.ocpp.set_up import micro_ocpp
from gateway.language.text import Text
from gateway.ports.evidence import HARDWARE_CURE, Promise
from gateway.ports.reports import Identity, Status
from gateway.site.devices import PHASE_NAMES
from gateway.site.section import MIN_CURRENT_A
from gateway.values.limits import ANSWER_DUE_S, SETTLE_S
from gateway.values.phases import DRAWING_A, Currents, filled, minus
from gateway.values.readings import QUICK_PERIOD_S

Result = Literal["pass", "fault", "skipped"]
SHAPES = [
    {"unit": unit, "purpose": purpose, "kind": kind, "stack_level": level}
    for unit, purpose, kind, level in product(
        "AW", ("transaction", "default"), ("absolute", "relative"), (0, 1)
    )
]
PAUSES: dict[str, tuple[Result, str]] = {
    "zero": ("pass", "It pauses at 0 A, and resumes."),
    "one-amp": ("fault", "It pauses only at 1 A, not at 0 A."),
    "remote-stop": ("fault", "It pauses only when its session is stopped."),
}
PROOFS = ("proven", "keeps-fallback")  # values that are written only for what this run has shown
FIRST_READING_S = 60.0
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
    earlier_quirks: dict[str, Any] = field(default_factory=dict)  # of the profile that the new one replaces
    trace: list[tuple[float, float, float | None]] = field(default_factory=list)  # seconds, limit, draw

    @property
    def all_quirks(self) -> dict[str, Any]:
        return self.earlier_quirks | self.quirks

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
        self._lease_ended_above_fallback = False

    async def run(self, wait_s: float, *, link_loss: bool, power_cut: bool) -> None:
        try:
            await self._connection(wait_s)
            for test in (
                self._first_reading,
                self._shapes,
                self._readings,
                self._step_response,
                self._pause,
                self._clock,
                self._lease,
            ):
                await test()
            await self._link_loss(link_loss)
            await self._power_cut(power_cut)
            self._wiring()
        except Aborted as abort:
            self._note(abort.args[0], "fault", abort.args[1])
        finally:
            if not await self._subject.hand_back():
                text = "It may still hold a fallback from the tests. Start the gateway, which sends the right one."
                self._note("Fallback", "fault", text)

    def _note(self, test: str, result: Result, text: str, **quirks: Any) -> None:
        self._protocol.findings.append(finding := Finding(test, result, text))
        self._protocol.quirks |= quirks
        self._tell(finding)

    def _record(self, promise: Promise, text: str, *, is_kept: bool) -> None:
        """For the charger's verdict. A deliberate test outweighs what was seen before."""
        subject = self._subject
        number = subject.live.connector.id.number
        if not is_kept or subject.site_file_allows_shape:
            subject.charger.evidence.withdraw(promise, number)
            subject.charger.evidence.note(promise, text, is_kept=is_kept, connector=number)

    async def _connection(self, wait_s: float) -> None:
        subject, charger = self._subject, self._subject.charger
        if await subject.until(lambda: charger.is_ready, wait_s) is None:
            refusals = subject.refusals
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

    async def _first_reading(self) -> None:
        """Every other test needs readings, and would blame the car for their absence."""
        subject, live = self._subject, self._subject.live
        await subject.limit(self._high_a)

        def can_be_read() -> bool:
            reading = subject.reading
            return reading is not None and (reading.draw_a >= DRAWING_A or live.status is not Status.CHARGING)

        within_s = max(FIRST_READING_S, 1.2 * (subject.charger.quirks.sample_interval_s or 0))
        if await subject.until(can_be_read, within_s) is not None:
            return
        lack = "no readings" if live.readings.latest is None else "no reading that shows a current"
        cure = "Check that it has a meter, and that it is set to send Current.Import."
        if any(alert.kind == "reboot-needed" for alert in subject.charger.troubles):
            cure = "It takes its new settings only at a restart: restart it, and run this again."
        raise Aborted("Readings", f"The charger sent {lack} in {within_s:.0f} s. {cure}")

    async def _shapes(self) -> None:
        subject = self._subject
        if subject.station is None:
            if await subject.follows(self._high_a) is None:
                raise await subject.given_up(
                    "Profiles", f"It does not follow a limit of {self._high_a} A, or the car takes less"
                )
            self._note("Profiles", "pass", "It follows its Modbus limit.")
            return
        self._keep_earlier_quirks()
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
            if await subject.follows(self._high_a) is not None:
                subject.working_shape, lacks = subject.station.shape, _lacks(accepted)
                text = f"{len(accepted)} of {len(SHAPES)} shapes are accepted. {lacks}It follows: {_in_words(shape)}."
                self._note("Profiles", "fault" if lacks or shape != usual else "pass", text, **shape)
                return
        raise Aborted(
            "Profiles",
            f"It accepts profiles, but the car never drew {self._high_a} A. Try a lower --max-a, or an emptier car.",
        )

    def _keep_earlier_quirks(self) -> None:
        subject = self._subject
        if name := subject.charger.quirk_profile:
            quirks = quirk_profile(name, subject.gateway.site.directory).quirks.model_dump(exclude_unset=True)
            self._protocol.earlier_quirks = {
                key: value for key, value in quirks.items() if value not in PROOFS
            }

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
        lacks += ["too slow for learning"] * (subject.period_s > QUICK_PERIOD_S)
        text = (
            "; ".join([f"It reports {', '.join(sorted(seen))} every {subject.period_s:.0f} s", *lacks]) + "."
        )
        self._note("Readings", "fault" if lacks else "pass", text)

    async def _step_response(self) -> None:
        subject = self._subject
        down_s, up_s = await subject.follows(MIN_CURRENT_A), await subject.follows(self._high_a)
        if down_s is None or up_s is None:
            raise await subject.given_up("Step response", "It does not follow a change of its limit")
        answer_s = subject.longest_answer_s
        text = f"It answers within {answer_s:.1f} s. A cut showed after {down_s:.0f} s, a raise after {up_s:.0f} s."
        is_slow = answer_s > ANSWER_DUE_S or down_s > SETTLE_S + subject.period_s
        self._note(
            "Step response", "fault" if is_slow else "pass", f"It is slow. {text}" if is_slow else text
        )

    async def _pause(self) -> None:
        subject, test = self._subject, "Pause and resume"
        if (stated := subject.charger.quirks.pause) == "avoid":
            self._note(test, "skipped", "Its quirks say that it must not be paused.")
            return
        methods = list(PAUSES) if subject.station else [stated]
        for method in methods[methods.index(stated) :]:
            if method != stated:
                await subject.adopt(pause=method)
            before_a = subject.meter_a()
            self._car_a = filled(subject.reading.current_a, self._car_a) if subject.reading else self._car_a
            if await self._pauses():
                break
        else:
            await subject.adopt(pause="avoid")
            self._note(test, "fault", "It cannot pause a car.", pause="avoid")
            return
        await subject.until(lambda: False, 3.0)  # for the meter
        paused_a = subject.meter_a()
        if subject.live.is_stopped_to_pause and await subject.limit(self._high_a):
            await subject.until(lambda: subject.live.running_session, START_S)
        if await subject.follows(self._high_a, 2 * START_S) is None:
            self._protocol.quirks["pause"] = "avoid"
            raise Aborted(test, "The car does not resume after a pause.")
        await subject.until(lambda: False, 3.0)
        self._steps_a = [minus(on_a, paused_a) for on_a in (before_a, subject.meter_a()) if on_a and paused_a]
        result, text = PAUSES[method]
        self._note(test, result, text, **({} if method == "zero" else {"pause": method}))

    async def _pauses(self) -> bool:
        subject = self._subject
        if not await subject.limit(0):
            return False
        if subject.live.is_stopped_to_pause:
            return await subject.until(lambda: not subject.live.running_session, 2 * SETTLE_S) is not None
        return await subject.draws(0, DRAWING_A / 2, 2 * SETTLE_S) is not None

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
        if subject.live.fallback.is_refused:
            self._note(
                "Lease", "fault", f"It refuses its fallback, so no limit can end safely. {HARDWARE_CURE}"
            )
            return
        began_s, fallback_a = subject.now_s, subject.live.connector.fallback_a
        if await subject.follows(self._high_a, valid_for_s=TEST_LEASE_S) is None:
            raise Aborted("Lease", f"The car did not draw its limit of {self._high_a} A.")

        def draw_a() -> float:
            return subject.reading.draw_a if subject.reading else self._high_a

        def has_moved() -> bool:
            return not fallback_a + OVER_A < draw_a() <= self._high_a + 2 * OVER_A

        await subject.until(has_moved, TEST_LEASE_S + 2 * SETTLE_S + 2 * subject.period_s)
        if draw_a() <= fallback_a + OVER_A:
            text: str = Text(
                "A lease of %(lease_s)s s was seen to have ended after %(seconds).0f s.",
                lease_s=TEST_LEASE_S,
                seconds=subject.now_s - began_s,
            )
            self._note("Lease", "pass", text, expiry="proven")
            self._record(Promise.LEASE_ENDS, text, is_kept=True)
        elif self._high_a - UNDER_A <= draw_a() and not has_moved():
            text = Text("Its lease does not expire, so it would keep its last limit without the gateway.")
            self._note("Lease", "fault", text, expiry="none")
            self._record(Promise.LEASE_ENDS, text, is_kept=False)
        else:
            # No evidence either way: some chargers apply a new fallback only to later sessions.
            self._lease_ended_above_fallback = True
            text = (
                f"When its lease ended, the car drew {draw_a():.0f} A and not the fallback of {fallback_a} A."
            )
            self._note("Lease", "fault", text)
            await subject.follows(self._high_a)

    async def _link_loss(self, is_wanted: bool) -> None:
        subject = self._subject
        # At the lowest limit, since the car has shown that it would take more.
        if not is_wanted or subject.station is None or await subject.follows(MIN_CURRENT_A) is None:
            self._note("Link loss", "skipped", "Not tried.")
            return
        outage = Outage(subject, MIN_CURRENT_A)
        with subject.locked_out():
            subject.charger.presence.disconnect()
            was_cut_short = await subject.until(outage.meter_has_jumped, OUTAGE_S) is not None
        if await subject.until(lambda: subject.charger.is_ready, 300) is None:
            raise Aborted("Link loss", "It did not come back within five minutes.")
        is_heard = await subject.follows(MIN_CURRENT_A) is not None
        await subject.until(outage.excess, 3.0)  # for the meter
        if excess := outage.excess():
            text = Text("It drops its limits offline: %(excess)s.", excess=excess)
            self._note("Link loss", "fault", text, offline="drops-limits")
            self._record(Promise.KEEPS_LIMIT_OFFLINE, text, is_kept=False)
        elif was_cut_short or not is_heard:
            self._note(
                "Link loss", "skipped", "The other load rose meanwhile, or the car stopped. Try again."
            )
        else:
            text = Text("It kept its limit for %(seconds).0f s offline.", seconds=OUTAGE_S)
            self._note("Link loss", "pass", text)
            self._record(Promise.KEEPS_LIMIT_OFFLINE, text, is_kept=True)

    async def _power_cut(self, is_wanted: bool) -> None:
        subject, quirks = self._subject, self._protocol.quirks
        if known := self._known_flaw_after_power_cut():
            self._note(POWER_CUT, "fault", f"{known} {HARDWARE_CURE}", after_power_cut="unlimited")
            return
        if not is_wanted or subject.station is None:
            self._note(POWER_CUT, "skipped", "Not tried.")
            return
        if subject.live.fallback.is_refused or quirks.get("offline") == "drops-limits":
            self._note(POWER_CUT, "skipped", "Not tried, since it would only draw its maximum again.")
            return
        lease_carried_fallback = subject.live.fallback.starts_unlimited
        is_kept, text = await try_power_cut(subject)
        if is_kept is None:
            self._note(POWER_CUT, "skipped", text)
            return
        self._record(Promise.FALLBACK_AFTER_BOOT, text, is_kept=is_kept)
        if not is_kept:
            self._note(POWER_CUT, "fault", f"{text} {HARDWARE_CURE}", after_power_cut="unlimited")
            if self._lease_ended_above_fallback:
                self._record(
                    Promise.FALLBACK_AT_START, Text("It accepts its fallback, but ignores it."), is_kept=False
                )
            return
        self._note(POWER_CUT, "pass", text, after_power_cut="keeps-fallback")
        self._record(
            Promise.FALLBACK_AT_START,
            Text("With no other limit, a car charged on the fallback."),
            is_kept=True,
        )
        if lease_carried_fallback or self._lease_ended_above_fallback:
            await self._lease()  # the first trial was not of a lease as it will now be used

    def _known_flaw_after_power_cut(self) -> str | None:
        """A reset could not disprove these, since such firmware ends its session before it resets."""
        subject = self._subject
        if subject.station and micro_ocpp.runs_micro_ocpp(subject.station):
            return micro_ocpp.FLAW
        name = matching_name(subject.charger.identity, is_dc=subject.charger.entry.dc)
        if (
            name
            and name == subject.charger.quirk_profile
            and quirk_profile(name).quirks.after_power_cut == "unlimited"
        ):
            return "This make is known to offer its maximum after a power cut, until the gateway is back."
        return None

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
