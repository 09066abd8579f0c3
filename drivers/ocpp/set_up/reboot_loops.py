"""Notices a charger that goes down whenever it is set up, and finds the step to leave out."""

from gateway.site.quirks import SetUpStep

SOON_AFTER_S = 30.0
TIMES_IN_A_ROW = 3
FORGIVEN_AFTER_S = 86_400.0


class RebootLoops:
    def __init__(self) -> None:
        self._skipped_at_s: dict[SetUpStep, float] = {}
        self._suspect: tuple[SetUpStep, float] | None = None
        self._times = 0

    def skips(self, step: SetUpStep, now_s: float) -> bool:
        return step in self._skipped_at_s and now_s < self._skipped_at_s[step] + FORGIVEN_AFTER_S

    def suspect(self, step: SetUpStep, now_s: float, *, unanswered: bool) -> None:
        """A step that went unanswered is the likeliest cause; failing that, the first that wrote a setting."""
        if self._suspect is None or unanswered:
            self._suspect = (step, now_s)

    def connection_ended(self, now_s: float) -> SetUpStep | None:
        """Returns the step that is left out from now on, if any."""
        suspect, self._suspect = self._suspect, None
        self._times = self._times + 1 if suspect and now_s < suspect[1] + SOON_AFTER_S else 0
        if suspect is None or self._times < TIMES_IN_A_ROW:
            return None
        self._skipped_at_s[suspect[0]], self._times = now_s, 0
        return suspect[0]
