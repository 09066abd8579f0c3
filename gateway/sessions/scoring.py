"""Follows a live session, so that it can be scored when it ends."""

from gateway.control.estimate.bounds import Source
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.quality.scores import Course, Scores, Service
from gateway.site.topology import Connector
from gateway.values.need import DeclaredNeed
from gateway.values.session import Session

SEEN_FROM_THE_START_S = 120.0


class SessionWatch:
    def __init__(self, connector: Connector, voltage_v: float) -> None:
        self._connector = connector
        self._voltage_v = voltage_v
        self._course = Course()
        self._at_s: float | None = None
        self.declared: DeclaredNeed | None = None
        self._max_power_w: float | None = None
        self._highest_w = 0.0
        self._is_full = False

    def look(
        self, now_s: float, power_w: float | None, known: CarKnowledge, need: DeclaredNeed | None
    ) -> None:
        span_s, self._at_s = now_s - (self._at_s or now_s), now_s
        self.declared = need if need and need.source.is_stated else None
        draw, expectation = known.draw, known.expectation
        if power_w is None and draw and draw.source is Source.CURRENTS:
            power_w = sum(amps or 0.0 for amps in draw.likely_a) * self._voltage_v
        elif power_w is None and draw:
            power_w = draw.busiest_a * known.phases.least * self._voltage_v
        self._course.add(span_s, power_w or 0.0, self.declared.energy_wh if self.declared else None)
        if known.prediction_error_a is not None:
            self._course.add_prediction_error(span_s, known.prediction_error_a)
        self._is_full = known.idle_since_s is not None
        if power_w and expectation.rows:
            phases = len(set(self._connector.phases) - expectation.empty_phases)
            # A maximum that was learned in a taper is not the car's real one.
            self._highest_w = max(self._highest_w, power_w)
            rated_w = self._connector.max_a * phases * self._voltage_v
            self._max_power_w = self._highest_w if expectation.maximum_a or self._is_full else rated_w

    def scores(self, session: Session) -> Scores:
        """Without a declared need, only a car that became full shows what it required."""
        stay_s = ((session.ended or session.started) - session.started).total_seconds()
        need = self.declared
        required_wh = need.energy_wh if need else session.energy_wh if self._is_full else None
        rated_w = self._connector.max_a * len(self._connector.phases) * self._voltage_v
        service = Service(stay_s, session.energy_wh, rated_w, self._max_power_w, required_wh)
        was_watched = self._max_power_w is not None or not session.energy_wh
        is_whole = was_watched and abs(self._course.elapsed_s - stay_s) < SEEN_FROM_THE_START_S
        scores = (self._course if is_whole else Course()).scores(service)
        return {name: None if score is None else round(score, 4) for name, score in scores.items()}
