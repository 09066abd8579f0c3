"""What a connector offers without a live limit, as far as its charger has accepted it."""

from collections.abc import Callable
from datetime import datetime

from gateway.chargers.connector.readings import STAMP_STEP
from gateway.chargers.trust.evidence import Evidence
from gateway.ports.evidence import Promise
from gateway.site.topology import Connector
from gateway.values.limits import Outcome
from gateway.values.session import Session


class Fallback:
    def __init__(self, connector: Connector, evidence: Evidence) -> None:
        self.connector = connector
        self.installed_a: int | None = None
        self.is_refused = False
        self.needs_clock = False  # it is part of a schedule that starts at a date
        self.leftover_a: int | None = None  # a limit that may stand in its place
        self.is_leftover_hidden = False  # beneath another live limit, so the fallback can go back at once
        self.ask_to_install: Callable[[], None] = lambda: None
        self._evidence = evidence
        self._earlier: tuple[int, datetime] | None = None  # a higher one, and until when it stood

    @property
    def is_held(self) -> bool:
        if not self.connector.controlled:
            return True  # its maximum
        # One that is not yet lowered, or not yet raised again, fits the fuses all the same.
        usual_a = self.connector.lowered_from_a or self.connector.fallback_a
        return self.installed_a is not None and self.installed_a <= usual_a and not self.is_refused

    @property
    def starts_unlimited(self) -> bool:
        """Whether it was seen to offer more than its fallback to a car that had no other limit."""
        return Promise.FALLBACK_AT_START in self._evidence.broken

    @property
    def possible_at_start_a(self) -> int | None:
        """What an arriving car may be offered in its place."""
        return self.connector.max_a if self.starts_unlimited else self.leftover_a

    def offer_a(self, *, has_car: bool) -> int:
        if self.is_refused or (self.installed_a is None and has_car):
            return self.connector.max_a
        leftover_a = 0 if has_car else self.possible_at_start_a or 0
        return min(max(self.installed_a or 0, self.connector.fallback_a, leftover_a), self.connector.max_a)

    def highest_during_a(self, session: Session | None) -> int:
        """Some chargers apply a default only to later sessions."""
        if self._earlier:
            earlier_a, replaced = self._earlier
            if session is None or session.start_unseen or session.started < replaced:
                return max(self.installed_a or 0, earlier_a)
        return self.installed_a or 0

    def take_answer(self, outcome: Outcome, sent_a: int) -> bool:
        """Returns whether the answer tells anything."""
        keeps_its_usual = outcome is Outcome.REJECTED and self.connector.lowered_from_a and self.is_held
        if outcome is Outcome.UNKNOWN or keeps_its_usual:
            return False
        before_a = self.installed_a if self.is_held and self.leftover_a is None else None
        self.is_refused = outcome is Outcome.REJECTED
        if outcome is Outcome.ACCEPTED:
            if before_a is None or before_a > sent_a:
                since = self._evidence.clock.utc_now() - STAMP_STEP
                self._earlier = (self.connector.max_a if before_a is None else before_a, since)
            self.installed_a, self.leftover_a = sent_a, None
        return True
