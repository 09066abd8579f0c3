"""The seven metrics of Danner (2023, section 3.3), and the two of Rauma et al. (2021)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

DRAWING_W = 100.0
MET_WITHIN_WH = 1.0
ARRIVAL_RESERVE = 0.1  # of the battery, at the end of the next trip

SEVEN = (
    "energy_share",
    "early_finish",
    "prompt_start",
    "steady_power",
    "state_of_charge",
    "next_trip",
    "power_use",
)
NAMES = (*SEVEN, "capacity_use", "prediction_error_a")
Scores = dict[str, float | None]


class _Sums(NamedTuple):
    """From the start of charging until `at_s`."""

    at_s: float
    energy_ws: float
    squares: float


@dataclass(frozen=True, slots=True)
class Service:
    """What is known of a finished session. None is unknown."""

    stay_s: float
    delivered_wh: float | None
    rated_w: float  # of the connector
    max_power_w: float | None = None  # of car and connector together
    required_wh: float | None = None
    battery_wh: float | None = None
    initial_wh: float | None = None
    trip_wh: float | None = None


class Course:
    """Follows a session's power from its arrival, in constant memory."""

    def __init__(self) -> None:
        self.elapsed_s = 0.0
        self.started_s: float | None = None
        self._energy_ws = self._squares = 0.0
        self._finished: _Sums | None = None
        self._last_drawn: _Sums | None = None
        self._error_as = self._predicted_s = 0.0

    def add(self, span_s: float, power_w: float, required_wh: float | None = None) -> None:
        began_s, self.elapsed_s = self.elapsed_s, self.elapsed_s + span_s
        if power_w <= 0 or (power_w < DRAWING_W and self.started_s is None):
            return
        if self.started_s is None:
            self.started_s = began_s
        self._energy_ws += power_w * span_s
        self._squares += power_w * power_w * span_s
        self._last_drawn = _Sums(self.elapsed_s, self._energy_ws, self._squares)
        if self._finished is None and required_wh and self._energy_ws >= (required_wh - MET_WITHIN_WH) * 3600:
            self._finished = self._last_drawn

    def add_prediction_error(self, span_s: float, error_a: float) -> None:
        self._error_as += error_a * span_s
        self._predicted_s += span_s

    def scores(self, service: Service) -> Scores:
        delivered_wh, required_wh = service.delivered_wh, service.required_wh
        scores: Scores = dict.fromkeys(NAMES)
        if self._predicted_s:
            scores["prediction_error_a"] = self._error_as / self._predicted_s
        if delivered_wh is None or service.stay_s <= 0:
            return scores
        scores["capacity_use"] = _share(delivered_wh * 3600, service.rated_w * service.stay_s)
        if required_wh:
            scores["energy_share"] = energy_share(delivered_wh, required_wh)
            scores["state_of_charge"] = state_of_charge(delivered_wh, required_wh, service.initial_wh)
        if service.battery_wh and service.initial_wh is not None and service.trip_wh is not None:
            left_wh = service.initial_wh + delivered_wh - service.trip_wh
            scores["next_trip"] = float(left_wh > ARRIVAL_RESERVE * service.battery_wh)
        if self.elapsed_s:
            scores |= self._timing(service, is_met=scores["energy_share"] == 1)
        return scores

    def _timing(self, service: Service, *, is_met: bool) -> Scores:
        if self.started_s is None or self._last_drawn is None:
            return dict.fromkeys(("early_finish", "prompt_start", "steady_power", "power_use"), 0.0)
        scores: Scores = {"prompt_start": 1 - _share(self.started_s, service.stay_s)}
        end = self._finished or self._last_drawn
        finish_s = end.at_s if is_met or service.required_wh is None else max(self.elapsed_s, end.at_s)
        if max_w := service.max_power_w:
            mean_w = end.energy_ws / (finish_s - self.started_s)
            deviation_w = math.sqrt(max(end.squares / (finish_s - self.started_s) - mean_w**2, 0.0))
            scores |= {"power_use": _share(mean_w, max_w), "steady_power": 1 - _share(2 * deviation_w, max_w)}
            if service.required_wh:
                slack_s = service.stay_s - service.required_wh * 3600 / max_w
                scores["early_finish"] = (
                    _share(service.stay_s - finish_s, slack_s) if is_met and slack_s > 0 else 0.0
                )
        return scores


def energy_share(delivered_wh: float, required_wh: float) -> float:
    return 1.0 if delivered_wh >= required_wh - MET_WITHIN_WH else delivered_wh / required_wh


def state_of_charge(delivered_wh: float, required_wh: float, initial_wh: float | None) -> float | None:
    """As a share of the one that was wanted."""
    return None if initial_wh is None else energy_share(initial_wh + delivered_wh, initial_wh + required_wh)


def fairness(scores: Iterable[float | None]) -> float | None:
    """The index of Hossfeld et al.: 1 if all are equal."""
    known = [score for score in scores if score is not None]
    return 1 - 2 * stdev(known) if len(known) > 1 else None


def mean(scores: Iterable[float | None]) -> float | None:
    known = [score for score in scores if score is not None]
    return fmean(known) if known else None


def summary(sessions: Iterable[Mapping[str, float | None]]) -> Scores:
    """The mean and the fairness of each of the seven."""
    all_scores = list(sessions)
    columns = {name: [scores.get(name) for scores in all_scores] for name in SEVEN}
    return {name: mean(column) for name, column in columns.items()} | {
        f"{name}_fairness": fairness(column) for name, column in columns.items()
    }


def _share(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0)
