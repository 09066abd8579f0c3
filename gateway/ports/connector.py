"""One connector as its charger's driver sees it."""

from collections.abc import Callable
from typing import Protocol

from gateway.ports.reports import Sample, StationLimit, Status
from gateway.site.topology import Connector
from gateway.values.limits import LimitRecord
from gateway.values.need import DeclaredNeed
from gateway.values.readings import Reading
from gateway.values.session import Session


class FallbackPort(Protocol):
    needs_clock: bool
    leftover_a: int | None
    is_leftover_hidden: bool
    ask_to_install: Callable[[], None]

    @property
    def starts_unlimited(self) -> bool: ...


class CeilingsPort(Protocol):
    station_limits: dict[str, StationLimit]
    backend_limit_a: Callable[[], float | None]

    def set_station_limit(self, source: str, limit: StationLimit | None) -> None: ...


class ConnectorPort(Protocol):
    """`gateway.chargers.connector.live.LiveConnector` implements it, and says what each member does."""

    connector: Connector
    status: Status | None
    error_code: str | None
    session: Session | None
    need: DeclaredNeed | None
    limit: LimitRecord | None
    visit_key: int
    cable_max_a: int | None
    seems_free_since_s: float | None
    unsaved_transaction_id: str | None
    is_stopped_to_pause: bool

    @property
    def fallback(self) -> FallbackPort: ...
    @property
    def ceilings(self) -> CeilingsPort: ...
    @property
    def running_session(self) -> Session | None: ...
    @property
    def transaction_id(self) -> str | None: ...
    @property
    def reading(self) -> Reading | None: ...
    def report_sample(self, sample: Sample, now_s: float) -> None: ...
    def review(self, sample: Sample, now_s: float) -> None: ...
    def note_boot(self, now_s: float) -> None: ...
    def begin_visit(self, now_s: float) -> None: ...
    def end_visit(self, now_s: float) -> None: ...
    def doubt_limit(self) -> None: ...
    def lose_limits(self) -> None: ...
    def offer_need(self, need: DeclaredNeed) -> None: ...
