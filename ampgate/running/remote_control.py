"""Joins a driver that watches and steers the whole site, such as MQTT's, to the parts that it acts on."""

from typing import Any

from gateway.chargers.connector.steering import Steering
from gateway.control.sharing.policies import policies
from gateway.ports.flexibility import Answer, Question
from gateway.ports.storage import Notebook
from gateway.runtime.gateway import Gateway
from gateway.runtime.outside_limits import LimitRequest
from gateway.runtime.plans.outside_series import SeriesRequest
from gateway.sessions.needs import NeedRequest
from gateway.site.energy import SeriesKind
from gateway.site.topology import ConnectorId, Site
from gateway.values.alert import Alert
from gateway.web.status import site_status


class RemoteControl:
    def __init__(self, gateway: Gateway, driver: str) -> None:
        self.clock, self.pool, self.policies = gateway.clock, gateway.pool, sorted(policies())
        self._gateway = gateway
        self._driver = driver

    @property
    def site(self) -> Site:
        return self._gateway.site

    def notebook(self, subject: str) -> Notebook:
        return self._gateway.notebook(subject)

    def status(self) -> dict[str, Any]:
        return site_status(self._gateway).model_dump(mode="json", exclude={"time"})

    def show_alert(self, alert: Alert | None) -> None:
        self._gateway.outside_alerts.pop(self._driver, None)
        if alert:
            self._gateway.outside_alerts[self._driver] = alert

    def take_indicator(self, circuit: str, value: float) -> None:
        self._gateway.control.indicators[circuit] = (value, self.clock.now_s())

    async def ask_flexibility(self, actor: str, question: Question) -> Answer:
        return await self._gateway.flexibility.ask(actor, question)

    async def choose_policy(self, actor: str, policy: str) -> None:
        await self._gateway.operator.choose_policy(actor, policy)

    async def put_series(self, actor: str, kind: SeriesKind, body: str) -> None:
        series = SeriesRequest.model_validate_json(body).series(self.site.file.timezone)
        await self._gateway.planner.series.put(actor, kind, series)

    async def declare_need(self, actor: str, key: ConnectorId, body: str) -> None:
        request = NeedRequest.model_validate_json(body)
        await self._gateway.operator.declare_need(actor, self._gateway.connectors[key], request)

    async def steer(self, actor: str, key: ConnectorId, changes: dict[str, str | None]) -> None:
        steering = Steering.model_validate(changes)
        await self._gateway.operator.steer(actor, self._gateway.connectors[key], steering)

    async def put_limit(self, actor: str, circuit: str, source: str, body: str) -> None:
        await self._gateway.limits.put(actor, circuit, source, LimitRequest.model_validate_json(body))

    async def lift_limit(self, actor: str, circuit: str, source: str) -> None:
        await self._gateway.limits.lift(actor, circuit, source)
