"""What a backend has said of each tag, and the rule for when it cannot be asked."""

from contextlib import suppress
from datetime import UTC, datetime

from drivers.ocpp.transport.fields import Fields
from gateway.errors import StoreError
from gateway.ports.hosts import BackendHost
from gateway.values.tag import Verdict, verdict_on

REMEMBERED_S = 30 * 86_400
RESAVED_AFTER_S = 86_400
MOST_REMEMBERED = 50_000
STATUSES = {verdict.lower(): verdict for verdict in Verdict}


class Verdicts:
    """Shared by the chargers of one backend."""

    def __init__(self, backend: str, host: BackendHost) -> None:
        self._backend = backend
        self._host = host
        self._known: dict[str, tuple[str, float]] = {}
        self._is_restored = False

    async def restore(self) -> None:
        """Raises `StoreError`."""
        if not self._is_restored:
            saved = await self._host.outbox.verdicts(self._backend, self._now_s())
            self._known, self._is_restored = saved | self._known, True

    def judge(self, id_tag: str | None, *, can_ask: bool) -> Verdict:
        """With `can_ask`, the backend's own word is about to follow."""
        host, rule = self._host, self._host.site.file.authorization.offline
        status, until_s = self._known.get((id_tag or "").casefold(), ("", 0.0))
        known = Verdict(status) if self._now_s() < until_s else None
        if known not in (None, Verdict.ACCEPTED) or can_ask:
            return known or Verdict.ACCEPTED
        if rule == "none":
            return Verdict.UNKNOWN
        if tag := host.tags.get(id_tag):
            return verdict_on(tag, host.clock.utc_now())
        return known or (Verdict.ACCEPTED if rule == "all" else Verdict.UNKNOWN)

    async def learn(self, id_tag: str, info: Fields) -> Verdict:
        """From an idTagInfo or an idTokenInfo."""
        key, now_s = id_tag.casefold(), self._now_s()
        verdict, until_s = (
            STATUSES.get((info.text("status") or "").lower(), Verdict.UNKNOWN),
            now_s + REMEMBERED_S,
        )
        with suppress(ValueError, OverflowError):
            expiry = datetime.fromisoformat(info.text("expiryDate") or info.text("cacheExpiryDateTime") or "")
            if verdict is Verdict.ACCEPTED:  # an expired tag's date is past, but its refusal stands
                until_s = min(until_s, expiry.replace(tzinfo=expiry.tzinfo or UTC).timestamp())
        before = self._known.get(key)
        is_news = before is None or before[0] != verdict or abs(before[1] - until_s) > RESAVED_AFTER_S
        # A tag that is charging elsewhere is not a bad one.
        if (
            is_news
            and info.text("status") != "ConcurrentTx"
            and (before or len(self._known) < MOST_REMEMBERED)
        ):
            self._known[key] = (verdict, until_s)
            with suppress(StoreError):
                await self._host.outbox.save_verdict(self._backend, key, (verdict, until_s), now_s)
        return verdict

    def _now_s(self) -> float:
        return self._host.clock.utc_now().timestamp()
