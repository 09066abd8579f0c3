"""One device on a bus, read and written as its profile says."""

import asyncio
import math
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from drivers.modbus import sunspec
from drivers.modbus.client import ILLEGAL_ADDRESS, Bus, Refused
from drivers.modbus.profile import Profile
from drivers.modbus.registers import Value, blocks, decode, encode, power_of_ten
from gateway.language.text import words_of
from gateway.ports.devices import DeviceError

FIRST_BACK_OFF_S = 0.5
LONGEST_BACK_OFF_S = 4.0
LONGEST_SHARED_BACK_OFF_S = 15.0  # each try at a silent unit holds up the others on its bus
DOUBTS_STAND_S = 60.0

Numbers = list[float | None]


class NoSuchModel(DeviceError):
    pass


class Unit:
    def __init__(self, bus: Bus, profile: Profile, number: int | None) -> None:
        self.profile = profile
        self.number = profile.link.unit if number is None else number
        self._bus = bus
        self._models: dict[int, range] | None = None
        self._modules: dict[str, int] | None = None
        self._doubts: list[str] | None = None
        self._doubted_s = -math.inf
        self._free_at_s = {"read": -math.inf, "write": -math.inf}
        self._failure: tuple[DeviceError, float, float] | None = None  # with its back-off, and when that ends

    async def read(self, *values: Value | None) -> list[Numbers]:
        """For each value, a number per address. A value and its scale factor come from one request."""
        link = self.profile.link
        placed = {value: await self._place(value) for value in values if value}
        spans: dict[int, list[range]] = defaultdict(list)
        for value, (addresses, factor_at) in placed.items():
            own = [range(address, address + value.words) for address in addresses]
            if factor_at is not None:
                whole = range(min(*addresses, factor_at), max(max(addresses) + value.words, factor_at + 1))
                own = [whole] if len(whole) <= link.max_block else [*own, range(factor_at, factor_at + 1)]
            spans[value.function or link.function] += own
        words: dict[int, dict[int, int]] = defaultdict(dict)
        for function, wanted in spans.items():
            for block in blocks(wanted, link):
                words[function].update(zip(block, await self.read_words(block, function), strict=True))

        def numbers(value: Value) -> Numbers:
            (addresses, factor_at), got = placed[value], words[value.function or link.function]
            factor = 1.0 if factor_at is None else power_of_ten(got[factor_at])
            is_sunspec = bool(self.profile.models)
            raws = [
                decode([got[at + n] for n in range(value.words)], value.type, link, is_sunspec=is_sunspec)
                for at in addresses
            ]
            return [None if raw is None or factor is None else raw * value.scale * factor for raw in raws]

        return [numbers(value) if value else [None] for value in values]

    async def read_if_there(self, value: Value | None) -> Numbers | None:
        """None if this firmware lacks the register."""
        try:
            return (await self.read(value))[0] if value else None
        except Refused as refusal:
            if refusal.code != ILLEGAL_ADDRESS:
                raise
            return None

    async def read_words(self, block: range, function: int = 3) -> list[int]:
        async with self._request("read", self.profile.link.read_pause_s):
            return await self._bus.read(function, self.number, block)

    async def read_setting(self, value: Value, unit: int | None = None) -> float | None:
        """The bare number in a register that we write, with no scale applied."""
        (address, *_), _ = await self._place(value)
        link, unit = self.profile.link, self.number if unit is None else unit
        async with self._request("read", link.read_pause_s):
            if value.type == "coil":
                return await self._bus.read_bit(1, unit, address)
            words = await self._bus.read(3, unit, range(address, address + value.words))
        return decode(words, value.type, link, is_sunspec=bool(self.profile.models))

    async def write(self, value: Value, number: float) -> None:
        await self.write_together([(value, number)])

    async def write_together(self, numbers: Sequence[tuple[Value, float]], unit: int | None = None) -> None:
        """Neighbouring registers, lowest first, in one request."""
        link, first = self.profile.link, numbers[0][0]
        (address, *_), _ = await self._place(first)
        words = [word for value, number in numbers for word in await self._encoded(value, number)]
        function = 5 if first.type == "coil" else int(link.write_function) if len(words) == 1 else 16
        async with self._request("write", link.write_pause_s):
            await self._bus.write(function, self.number if unit is None else unit, address, words)

    async def _encoded(self, value: Value, number: float) -> list[int]:
        (address, *_), factor_at = await self._place(value)
        factor = (
            1.0
            if factor_at is None
            else power_of_ten((await self.read_words(range(factor_at, factor_at + 1)))[0])
        )
        if factor is None:
            raise DeviceError(f"it has no scale factor for register {address}, so it cannot be controlled")
        return encode(number / value.scale / factor, value.type, self.profile.link)

    async def doubts(self) -> list[str]:
        """The profile's expectations that do not hold. Each is read alone, and seldom."""
        now_s = asyncio.get_running_loop().time()
        if self._doubts is None or now_s >= self._doubted_s + DOUBTS_STAND_S:
            doubts = []
            for expectation in self.profile.expect:
                try:
                    [[number, *_]] = await self.read(expectation)
                except Refused:
                    continue  # older firmware lacks the register
                doubts += [] if expectation.holds(number) else [expectation.otherwise]
            self._doubts, self._doubted_s = doubts, now_s
        return self._doubts

    def end_back_off(self) -> None:
        """For a request that will have no second chance."""
        self._failure = None

    async def _place(self, value: Value) -> tuple[list[int], int | None]:
        if not self.profile.models:
            return list(value.at), value.scale_at
        if self._models is None:
            self._models = await sunspec.discover(self.read_words)
        wanted = (sunspec.MODULES_MODEL,) if value.module else self.profile.models
        model = next((self._models[model] for model in wanted if model in self._models), None)
        if model is None:
            found, self._models = ", ".join(map(str, self._models)), None
            raise NoSuchModel(f"it has the SunSpec models {found}, but not {wanted[0]}; check the unit")
        start = await self._module(value.module, model) if value.module else model.start
        return [
            start + at for at in value.at
        ], None if value.scale_at is None else model.start + value.scale_at

    async def _module(self, name: str, model: range) -> int:
        if self._modules is None:
            self._modules = await sunspec.module_addresses(self.read_words, model)
        for found, address in self._modules.items():
            if found.lower().startswith(name.lower()):
                return address
        self._modules = None
        raise DeviceError(f"its SunSpec model 160 has no module {name}; check that a battery is connected")

    @asynccontextmanager
    async def _request(self, kind: str, pause_s: float) -> AsyncIterator[None]:
        now_s = asyncio.get_running_loop().time
        if self._failure and now_s() < self._failure[2]:
            raise DeviceError(words_of(self._failure[0]))
        start_s = max(now_s(), self._free_at_s[kind])
        self._free_at_s[kind] = start_s + pause_s
        await asyncio.sleep(start_s - now_s())
        try:
            yield
        except Refused:
            self._models = self._modules = None  # a changed setting moves them
            raise
        except DeviceError as error:
            longest_s = LONGEST_SHARED_BACK_OFF_S if self._bus.users > 1 else LONGEST_BACK_OFF_S
            back_off_s = min(2 * self._failure[1], longest_s) if self._failure else FIRST_BACK_OFF_S
            self._failure = (error, back_off_s, now_s() + back_off_s)
            self._models = self._modules = self._doubts = None  # another device may answer next
            raise
        self._failure = None
