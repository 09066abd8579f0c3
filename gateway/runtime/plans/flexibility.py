"""Answers questions about the site's flexibility, one at a time, and takes commitments."""

import asyncio
import copy
import math
from collections.abc import Callable
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from gateway.errors import InputError
from gateway.flexibility import questions
from gateway.flexibility.provider import Bounds, Quote
from gateway.flexibility.sheet import Sheet
from gateway.planning.inputs.forecasts import by_slot
from gateway.planning.inputs.quarters import QUARTER_S, quarter_at
from gateway.planning.problem import NoPlan
from gateway.ports.clock import Clock
from gateway.ports.flexibility import (
    POOL,
    Answer,
    Profile,
    Question,
    Quotation,
    Request,
    SlotOffer,
    slot_name,
    slots_of,
    time_of,
)
from gateway.runtime.live_site import LiveSite
from gateway.runtime.outside_limits import OutsideLimits
from gateway.runtime.plans.commitments import MOST_KEPT, Commitment, Owed
from gateway.runtime.plans.planner import Planner
from gateway.runtime.records.journal import Journal

T = TypeVar("T")

SHEET_STANDS_S = 120.0  # so that a pool's many questions are all answered from one baseline
MOST_WAITING = 16


class Flexibility:
    def __init__(
        self, site: LiveSite, planner: Planner, limits: OutsideLimits, journal: Journal, clock: Clock
    ) -> None:
        self._site = site
        self._planner = planner
        self._limits = limits
        self._journal = journal
        self._clock = clock
        self._commitments = planner.commitments
        self._sheet: Sheet | None = None
        self._sheet_basis: object = None
        self._sheet_until_s = -math.inf
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def ask(self, actor: str, question: Question) -> Answer:
        """Raises `InputError` or `StoreError`."""
        if question.op == "report":
            found = self._commitments.by_id.values()
            return Answer(commitments=[own.report() for own in found if question.id in (None, own.id)])
        if self._waiting >= MOST_WAITING:
            raise InputError(
                f"{MOST_WAITING} questions are waiting already. Ask again when they are answered."
            )
        self._waiting += 1
        try:
            async with self._turn:
                return await self._answer(actor, question)
        except NoPlan as error:
            raise InputError(
                f"There is no answer, since {error}. Ask for fewer slots, or raise control.solver_limit_s."
            ) from None
        finally:
            self._waiting -= 1

    async def _answer(self, actor: str, question: Question) -> Answer:
        if question.op in ("profile", "bounds"):
            return Answer(profile=await self._profile(question))
        if question.op == "quote":
            quote = await self._quote(await self._baseline(question.request), question)
            if quote is None:
                return Answer(quote=Quotation(feasible=False))
            return Answer(
                quote=Quotation(feasible=True, cost=quote.cost, probabilities=list(quote.probabilities))
            )
        if question.op == "commit" and actor == POOL and question.slots:
            question = self._without_idle_shares(question)
            if not question.slots:
                return Answer(commitments=[])
        if question.id is None:
            raise InputError("id: name the commitment.")
        known, commitment = self._commitments.by_id.get(question.id), None
        if question.op != "withdraw":
            commitment = await (self._committed if question.op == "commit" else self._activated)(
                question.id, question
            )
        if commitment is not known:
            await self._commitments.replace(question.id, commitment)
            detail = ", ".join(f"{time_of(s):%H:%M} UTC {kw:g} kW" for s, kw in question.request.items())
            self._journal.record(actor, f"flexibility-{question.op}", question.id, detail)
        return Answer(commitments=[commitment.report()] if commitment else [])

    def _without_idle_shares(self, question: Question) -> Question:
        """A share of 0 only pins the plan, which another commitment in that slot does already."""
        known = self._commitments.by_id.get(question.id or "")
        taken = self._taken() - (known.slots.keys() if known else set())
        kept = {s: kw for s, kw in question.request.items() if kw or s not in taken}
        return question.model_copy(update={"slots": slots_of(kept)})

    def _taken(self) -> set[int]:
        """The starts of the slots that have a commitment."""
        return {start_s for own in self._commitments.by_id.values() for start_s in own.slots}

    async def _profile(self, question: Question) -> Profile:
        currency, asked_s = (
            self._site.in_force.file.tariff.currency,
            question.start and round(question.start.timestamp()),
        )
        if question.op == "bounds" and not asked_s:
            raise InputError("start: name the slot whose bounds you want.")
        if not asked_s and not question.hours:
            self._check_site()
            return Profile(currency=currency, slots=[])
        sheet = await self._baseline({**question.request, asked_s: 0.0} if asked_s else question.request)
        starts_s = (
            [asked_s] if asked_s else [s for s in sheet.slots if s > self._unix_s()][: 4 * question.hours]
        )
        found = await self._solve(questions.bounds_of, sheet, question.kind, starts_s, question.request)
        taken = self._taken()
        found = [Bounds(0.0, 0.0, 0.0) if s in taken else own for s, own in zip(starts_s, found, strict=True)]
        return Profile(
            currency=currency,
            slots=[
                SlotOffer(
                    start=time_of(s), planned_kw=round(sheet.plan.grid_kw[sheet.slots[s]], 4), **vars(bounds)
                )
                for s, bounds in zip(starts_s, found, strict=True)
                if bounds
            ],
        )

    async def _quote(self, sheet: Sheet, question: Question) -> Quote | None:
        if not question.slots:
            raise InputError("slots: give at least one, with `start` and `power_kw`.")
        if any(question.request.get(start_s) for start_s in self._taken()):
            return None
        return await self._solve(questions.quote_of, sheet, question.kind, question.request)

    async def _committed(self, commitment_id: str, question: Question) -> Commitment:
        request = question.request
        if known := self._commitments.by_id.get(commitment_id):
            if (known.kind, {s: owed.power_kw for s, owed in known.slots.items()}) == (
                question.kind,
                request,
            ):
                return known
            raise InputError("id: another commitment has it. Withdraw that, or choose another id.")
        if taken := sorted(request.keys() & self._taken()):
            raise InputError(f"slots: {slot_name(taken[0])} has a commitment already. Withdraw that first.")
        if sum(max(own.slots) > self._unix_s() for own in self._commitments.by_id.values()) >= MOST_KEPT:
            raise InputError(f"The site has {MOST_KEPT} open commitments. Put several slots into one.")
        sheet = await self._baseline(request)
        if (quote := await self._quote(sheet, question)) is None:
            raise InputError(
                "slots: the site cannot schedule this. Ask for its bounds, and stay within them."
            )
        slots = {
            s: Owed(kw, sheet.plan.grid_kw[sheet.slots[s]], kw if question.kind == "power" else None)
            for s, kw in request.items()
        }
        return Commitment(commitment_id, question.kind, quote.cost, slots)

    async def _activated(self, commitment_id: str, question: Question) -> Commitment:
        """A call counts from the plan as it stands, and may be for the slot that is running."""
        known = self._commitments.by_id.get(commitment_id)
        if known is None or known.kind != "reserve":
            raise InputError("id: no reserve has it. Commit to one with `kind: reserve` first.")
        plan, commitment = (await self._baseline({})).plan, copy.deepcopy(known)
        slots = {quarter_at(at_s): slot for slot, at_s in enumerate(plan.problem.edges_s[:-1])}
        for start_s, kw in question.request.items():
            owed = commitment.slots.get(start_s)
            if owed is None or start_s + QUARTER_S <= self._unix_s() or quarter_at(start_s) not in slots:
                raise InputError(f"slots: {slot_name(start_s)} is over, or not among those reserved.")
            if not min(owed.power_kw, 0) - 1e-3 <= kw <= max(owed.power_kw, 0) + 1e-3:
                raise InputError(f"slots: {slot_name(start_s)} can be called for 0 to {owed.power_kw:g} kW.")
            if owed.called_kw != kw:
                planned_kw = (
                    plan.grid_kw[slots[quarter_at(start_s)]] if owed.called_kw is None else owed.planned_kw
                )
                commitment.slots[start_s] = owed.called_for(kw, planned_kw)
        return known if commitment == known else commitment

    async def _baseline(self, request: Request) -> Sheet:
        self._check_site()
        planner = self._planner
        file, now_s = self._site.in_force.file, self._clock.now_s()
        visits = [(live.visit_key, live.limit is None, live.need) for live in self._site.connectors.values()]
        basis = (file, planner.series.version, self._commitments.version, self._limits.in_force, visits)
        if self._sheet is None or now_s >= self._sheet_until_s or basis != self._sheet_basis:
            problem, _ = await planner.present_problem()
            errors = by_slot(
                (await planner.past.errors()).get("net", {}), problem.edges_s, ZoneInfo(file.timezone)
            )
            self._sheet = await self._solve(questions.sheet_of, problem, file.control.policy, errors)
            self._sheet_basis, self._sheet_until_s = basis, self._clock.now_s() + SHEET_STANDS_S
        for start_s in request:
            if start_s <= self._unix_s() or start_s not in self._sheet.slots:
                raise InputError(
                    f"slots: {slot_name(start_s)} has begun, "
                    f"or lies beyond the {file.energy_plan.horizon_h} hours that are planned."
                )
        return self._sheet

    def _check_site(self) -> None:
        site = self._site.in_force
        if not (site.file.energy_plan.enabled and site.roots[0].meter):
            raise InputError(
                "Flexibility is planned and measured. Set `energy_plan.enabled`, and give the top circuit a `meter`."
            )

    async def _solve(self, work: Callable[..., T], *arguments: Any) -> T:
        return await self._planner.solver.solve(
            self._site.in_force.file.control.solver_limit_s, work, *arguments
        )

    def _unix_s(self) -> float:
        return self._clock.utc_now().timestamp()
