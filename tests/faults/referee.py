"""Holds the true currents and the stored sessions to docs/safety.md. It never looks into the gateway."""

import asyncio
import hashlib
import math
from collections import deque
from dataclasses import dataclass

from gateway.values.phases import NO_CURRENT, PHASES, on_phases, total
from simulators.devices.wallbox.profiles import Purpose

MARGIN_A, LONGEST_S = 0.5, 30.0
GARBLING = ("lossy", "late")
RETRIES_S = 95.0  # a call's timeout and the longest pause before its retry
CLOCK_LEARNED_S = 30.0
BACKDATED_S = 60.0  # a profile begins this long before it is written
FOUND_OUT_S = 50.0  # for each charger that ignores its limit


class Breach(AssertionError):
    pass


@dataclass
class Contact:
    """The latest spell in which a connector could not be steered."""

    lost_s: float = 0.0
    back_s: float = math.inf
    cut_off_s: float = math.inf  # since when it has had no line
    leased_s: float = 0.0  # a lossy line lets some renewals through
    lease: tuple = (None, None)  # the session that holds one, and the length that it was granted with
    garbled_until_s: float = -math.inf
    jumped_s: float = -math.inf  # its clock
    is_adrift: bool = False  # so the limit that it holds may begin and end at any time
    switched: tuple = (None, False, 0.0)  # the session, whether it is paused, since when


class Referee:
    def __init__(self, site, connection):
        self.site, self.outlets, self.battery, self.building_a = site, [], None, NO_CURRENT
        self.gateway_lives, self.breach = False, None
        self.events, self.digest = deque(maxlen=60), hashlib.sha256()
        self.overloads, self.longest_s, self.longest_excused_s, self.sessions = 0, 0.0, 0.0, {}
        self._connection, self._loop = connection, asyncio.get_running_loop()
        self._contacts = {key: Contact() for key in site.connectors}
        self._former_leases = []  # each `lease_s` that was in force, and until when
        self._unmetered = set()  # the tags of sessions on chargers without a meter
        self._surprises = deque(maxlen=500)
        self._spells = {}  # by circuit and phase: its start, the latest look, and the time that counts
        self._timer = None

    def note(self, text):
        self.events.append(f"{self._loop.time():9.2f} {text}")
        self.digest.update(self.events[-1].encode())

    def fail(self, text):
        self.note(text)
        self.breach = self.breach or Breach("\n".join(self.events))

    def follow(self, site):
        """Call when the gateway has put a site in force. Its fuses and wiring must be the same."""
        self._former_leases.append((self.site.file.control.lease_s, self._loop.time()))
        self.site = site

    def gross_a(self, circuit):
        beneath = [outlet.current_a for outlet in self.outlets if circuit in outlet.connector.path]
        return total([*beneath, self.building_a] if circuit == "main" else beneath)

    def load_a(self, circuit):
        load_a = self.gross_a(circuit)
        if self.battery and circuit == "main":
            return total([load_a, (self.battery.current_a(load_a),) * 3])
        return load_a

    def surprise(self, outlet, amps):
        """Of a car, or with None of the building or the battery."""
        phases = outlet.connector.phases if outlet else PHASES
        self._surprises.append((self._loop.time(), outlet, on_phases(amps, phases)))
        self.note(f"surprise of {amps:.1f} A at {outlet.connector.id if outlet else 'the building'}")

    def slowed(self, outlet, amps):
        """If its charger cannot tell, the meter's fall passes for that of the building."""
        if (
            self.site.file.meters
            and self.gateway_lives
            and self._loop.time() < self._contacts[outlet.connector.id].back_s
        ):
            self.surprise(outlet, amps)

    def is_garbled(self, outlet):
        return self._loop.time() < self._contacts[outlet.connector.id].garbled_until_s

    def clock_jumped(self, outlet):
        contact = self._contacts[outlet.connector.id]
        contact.jumped_s, contact.is_adrift = self._loop.time(), outlet.is_live
        self.note(f"{outlet.connector.id} sets its clock to {outlet.charger.clock.offset_s:+.0f} s")

    def note_contact(self, charger):
        """Call when its line, its weather or its obedience has changed."""
        for outlet in charger.outlets:
            self._note_contact(charger, self._contacts[outlet.connector.id])

    def _note_contact(self, charger, contact):
        now_s = self._loop.time()
        contact.cut_off_s = math.inf if charger.line else min(contact.cut_off_s, now_s)
        if charger.weather in GARBLING:
            contact.garbled_until_s = math.inf
        elif contact.garbled_until_s == math.inf:
            contact.garbled_until_s = now_s + RETRIES_S
        if charger.line and charger.weather in (None, "repeating") and not charger.ignores_limits:
            contact.back_s = max(min(contact.back_s, now_s), contact.garbled_until_s)
            return
        contact.lost_s, contact.back_s = (
            now_s if contact.back_s + LONGEST_S < now_s else contact.lost_s,
            math.inf,
        )

    def limit_written(self, outlet, profile):
        contact, now_s = self._contacts[outlet.connector.id], self._loop.time()
        limit_a = profile.periods[0].limit_a
        self.note(f"{outlet} takes {limit_a:g} A as {profile.purpose.name}, and offers {outlet.offer_a:g}")
        if limit_a > outlet.connector.fallback_a:
            contact.lease = (outlet.session, self._granted_s(profile))
        elif profile.purpose is Purpose.TX:
            contact.lease = (None, None)
        if profile.purpose is Purpose.TX:
            contact.leased_s = now_s
        if 0 < limit_a < 6 or limit_a > outlet.connector.max_a:
            self.fail(f"rule 1: {outlet} cannot offer that")
        if now_s > contact.jumped_s + CLOCK_LEARNED_S and now_s > contact.garbled_until_s:
            contact.is_adrift = False
        session, was_paused, since_s = contact.switched
        if profile.purpose is not Purpose.TX or (session is outlet.session and was_paused == (not limit_a)):
            return
        is_early = (
            session is outlet.session
            and was_paused
            and now_s < since_s + self.site.file.control.min_off_s - 1
        )
        if is_early and contact.back_s + LONGEST_S < since_s:
            self.fail(f"rule 8: {outlet} resumes before its minimum off time")
        had_offer = session is outlet.session and now_s > since_s + 15
        contact.switched = (outlet.session, not limit_a, now_s if limit_a or had_offer else -math.inf)

    def _granted_s(self, profile):
        """The `lease_s` in force, or an earlier one if a profile of that length can still have been on its way."""
        recent_s = [s for s, until_s in self._former_leases if self._loop.time() < until_s + RETRIES_S]
        stated_s = profile.duration_s - BACKDATED_S
        return stated_s if stated_s in recent_s else self.site.file.control.lease_s

    def _lease_s(self, outlet):
        session, granted_s = self._contacts[outlet.connector.id].lease
        return granted_s if session and session is outlet.session else self.site.file.control.lease_s

    def acknowledged(self, session, *, has_ended):
        if session.start_wh is None:
            self._unmetered.add(session.tag)
        self.sessions[session.tag] = (session.stop_wh or 0) - (session.start_wh or 0) if has_ended else None
        self.check_ledger([session.tag])

    def check_ledger(self, tags):
        for tag in tags:
            query = "SELECT energy_wh, ended, end_reason FROM sessions WHERE id_tag = ? COLLATE NOCASE"
            rows, energy_wh = (
                [tuple(row) for row in self._connection.execute(query, (tag,))],
                self.sessions[tag],
            )
            if tag in self._unmetered:  # its energy may be stored as unknown, but none may be made up
                rows = [(stored_wh or 0, *rest) for stored_wh, *rest in rows]
            if len(rows) != 1 or (
                energy_wh is not None and not (rows[0][1] and abs(rows[0][0] - energy_wh) <= 1)
            ):
                self.fail(f"ledger: {tag} was acknowledged with {energy_wh} Wh, but is stored as {rows}")

    def check_leases(self):
        for outlet in self.outlets:
            contact, now_s = self._contacts[outlet.connector.id], self._loop.time()
            is_unheard = contact.garbled_until_s < contact.cut_off_s
            is_overdue = now_s > contact.cut_off_s + self._lease_s(outlet) + 10
            if (
                is_unheard
                and is_overdue
                and not (contact.is_adrift or outlet.charger.ignores_limits)
                and outlet.offer_a > outlet.connector.fallback_a
            ):
                self.fail(f"rule 3: {outlet} still offers {outlet.offer_a:g} A")

    def look(self):
        """Call after every change of a current."""
        now_s, spells = self._loop.time(), {}
        for circuit in self.site.circuits.values():
            for phase, amps in enumerate(self.load_a(circuit.id)):
                if amps > circuit.limit_a + MARGIN_A:
                    spells[circuit.id, phase] = self._judged(circuit.id, phase, amps - circuit.limit_a, now_s)
        self.overloads += bool(spells) and not self._spells
        self._spells = spells
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(0.5, self.look) if spells else None

    def _judged(self, circuit, phase, excess_a, now_s):
        began_s, looked_s, counted_s = self._spells.get((circuit, phase), (now_s, now_s, 0.0))
        beneath = [(o, self._contacts[o.connector.id]) for o in self.outlets if circuit in o.connector.path]
        out_of_reach = [(o, contact) for o, contact in beneath if now_s < contact.back_s]
        since_s = min(
            [now_s, *(contact.lost_s for _, contact in beneath if now_s < contact.back_s + LONGEST_S)]
        )
        adrift_a = {o: o.current_a[phase] for o, contact in beneath if contact.is_adrift}
        surprises = [
            (outlet, amps[phase])
            for at_s, outlet, amps in self._surprises
            if at_s >= since_s - LONGEST_S and circuit in (outlet.connector.path if outlet else ["main"])
        ]
        surprises += [
            *adrift_a.items(),
            *((o, o.current_a[phase]) for o, _ in beneath if o.charger.ignores_limits),
        ]
        place = f"{circuit} L{phase + 1} is {excess_a:.1f} A over"
        if began_s == now_s:
            self.note(place)
        if excess_a > MARGIN_A + sum(amps for _, amps in surprises):
            self.fail(f"{place}, more than any surprise explains")
        ignoring = {o.charger for o, _ in beneath if o.charger.ignores_limits}
        garbled = [o for o, contact in beneath if now_s < contact.garbled_until_s]
        garbled += [o for c in ignoring if c.weather == "silent" or not c.line for o in c.outlets]
        is_hidden = excess_a <= MARGIN_A + sum(amps for outlet, amps in surprises if outlet in garbled)
        can_cut = any(o.current_a[phase] and now_s >= contact.back_s for o, contact in beneath)
        lease_runs = any(
            now_s < max(contact.lost_s, contact.leased_s) + self._lease_s(o) + 10
            or o in garbled
            or o.charger.ignores_limits
            or contact.is_adrift
            for o, contact in out_of_reach
        )
        if not is_hidden and (can_cut or not lease_runs):
            counted_s += (now_s - looked_s) / max(FOUND_OUT_S / LONGEST_S * len(ignoring), 1)
        if counted_s >= LONGEST_S:
            self.fail(f"{place}, and has been for {counted_s:.0f} s in which it could have been ended")
        self.longest_s, self.longest_excused_s = (
            max(self.longest_s, counted_s),
            max(self.longest_excused_s, now_s - began_s),
        )
        return began_s, now_s, counted_s
