"""What a bench scenario may hold, and the site that it makes of a site file."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from drivers.modbus.registers import Type
from gateway.errors import InputError
from gateway.site.devices import ModbusPlace
from gateway.site.model import CircuitEntry
from gateway.site.problems import choose_from, quoted
from gateway.site.section import Section
from gateway.site.topology import ConnectorId, Site, build_site, fallback_sums_a, rooms_a
from simulators.devices.script import parse_script

REAL, SUM = "real fuse", "real and virtual"


def _is_a_script(steps: tuple[str, ...]) -> tuple[str, ...]:
    try:
        parse_script(steps)
    except InputError as error:
        raise ValueError(f"is faulty. {error}") from None
    return steps


class VirtualEntry(Section):
    charger: str = Field(description="its id in the site file")
    connector: int = Field(1, ge=1, le=64)
    protocol: Literal["1.6", "2.0.1"] = "1.6"
    script: Annotated[tuple[str, ...], AfterValidator(_is_a_script)] = ()


class LoadStep(Section):
    at_s: float = Field(ge=0, description="seconds from the start")
    current_a: float = Field(ge=0, le=100_000, description="on each phase")


class ProgrammableLoad(ModbusPlace):
    address: int = Field(ge=0, le=65535, description="the register of its set point, counted from 0")
    type: Type = "u16"
    word_order: Literal["high-first", "low-first"] = "high-first"
    counts_per_a: float = Field(1, gt=0)


class BenchScenario(Section):
    site: str = Field(description="the site file, with the real and the virtual chargers")
    duration_s: float = Field(gt=0, le=7 * 86_400, description="how long it runs")
    real_limit_a: float = Field(gt=0, le=100_000, description="the rating of the lab's real fuse")
    virtual: tuple[VirtualEntry, ...] = ()
    load: tuple[LoadStep, ...] = ()
    programmable_load: ProgrammableLoad | None = None

    def load_a(self, elapsed_s: float) -> float:
        begun = [step for step in self.load if step.at_s <= elapsed_s]
        return max(begun, key=lambda step: step.at_s).current_a if begun else 0.0


def bench_site(scenario: BenchScenario, site: Site) -> Site:
    """The real chargers move beneath a circuit of their own, which is the real fuse. Raises `InputError`."""
    file, virtual = site.file, {entry.charger for entry in scenario.virtual}
    if len(file.circuits) > 1 or file.batteries:
        raise InputError(f"{scenario.site}: a bench has one circuit and no battery. Remove the others.")
    (circuit,), known = file.circuits, [str(key) for key in site.connectors]
    named = [str(ConnectorId(entry.charger, entry.connector)) for entry in scenario.virtual]
    for name in named:
        if name not in known or named.count(name) > 1:
            cure = "List it once." if name in known else choose_from(name, known)
            raise InputError(
                f"`virtual` names {quoted(name)}, which is not one more connector of {scenario.site}. {cure}"
            )
    peak_a, other_a = (
        max((step.current_a for step in scenario.load), default=0.0),
        circuit.other_load_a or 0.0,
    )
    if peak_a > other_a:
        raise InputError(
            f"The load reaches {peak_a:g} A. Raise `other_load_a` in {scenario.site} to at least that."
        )
    virtual_a = 0.0 if scenario.programmable_load else peak_a
    circuits = (
        circuit.model_copy(update={"meter": circuit.meter and SUM, "other_load_a": virtual_a}),
        CircuitEntry(
            id=REAL,
            parent=circuit.id,
            limit_a=scenario.real_limit_a,
            meter=circuit.meter,
            other_load_a=other_a - virtual_a,
        ),
    )
    chargers = tuple(
        c.model_copy(
            update=dict.fromkeys(("modbus", "upstream", "security_profile"))
            if c.id in virtual
            else {"circuit": REAL}
        )
        for c in file.chargers
    )
    own = build_site(file.model_copy(update={"circuits": circuits, "chargers": chargers}), site.directory)
    needed_a = max(fallback_sums_a(own)[REAL])
    if needed_a > rooms_a(own.circuits)[REAL]:
        raise InputError(
            f"The real load of {other_a - virtual_a:g} A and the real chargers' fallbacks of {needed_a} A do not fit "
            f"`real_limit_a`. Lower them in {scenario.site}."
        )
    return own
