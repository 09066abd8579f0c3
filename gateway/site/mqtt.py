"""The site file's `mqtt` and `pool` sections."""

from pydantic import Field, SecretStr

from gateway.site.devices import PHASE_NAMES, Wiring
from gateway.site.section import Section
from gateway.site.words import Host, Identifier, Topic


class MqttMeterEntry(Section):
    """With `topic`, each value is a dotted path into its JSON. Without, each is a topic that holds a number."""

    id: Identifier = Field(description="a name of your choice")
    topic: Topic | None = None
    current_a: tuple[Topic, ...] = Field((), max_length=3)
    voltage_v: tuple[Topic, ...] = Field((), max_length=3)
    power_w: tuple[Topic, ...] = Field((), max_length=3)
    power_scale: float = Field(1, gt=0, le=1e6)
    reversed: bool = False
    phases: Wiring = PHASE_NAMES


class BrokerSettings(Section):
    host: Host = Field(description="the address of the broker")
    port: int | None = Field(None, ge=1, le=65535)
    username: str | None = None
    password: SecretStr | None = None
    tls: bool = False
    ca: str | None = None
    cert: str | None = None
    key: str | None = None


class MqttSettings(BrokerSettings):
    prefix: Topic = "ampgate"
    interval_s: float = Field(5, ge=0.5, le=3600)
    discovery: bool = True
    discovery_prefix: Topic = "homeassistant"
    commands: bool = False
    meters: tuple[MqttMeterEntry, ...] = ()
    pv: tuple[MqttMeterEntry, ...] = ()


class PoolMembership(Section):
    name: Identifier = Field(description="the `name` in the pool's file")
    member: Identifier = Field(description="an id among the `members` there")


class SiteMembership(PoolMembership):
    fallback_a: float | None = Field(None, ge=0, le=100_000)
    flexibility: bool = False
