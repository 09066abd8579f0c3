"""A pool answers the same questions as a site, by asking its members. It keeps nothing, so it can restart or nest."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from gateway.errors import InputError
from gateway.flexibility.heuristics import ROUNDING_KW, disaggregate
from gateway.flexibility.provider import Bounds, Infeasible, Quote
from gateway.flexibility.sums import summed_profile, summed_report
from gateway.ports.flexibility import (
    Answer,
    Ask,
    CommitmentReport,
    Op,
    Profile,
    Question,
    Quotation,
    Request,
    slot_name,
    slots_of,
    time_of,
)

ROLL_CALL_PASSED_ON = 0.7  # a pool below has to give up on its members before we give up on it
ANSWER_S = 90.0
Shares = dict[str, dict[int, float]]  # by member


class Aggregator:
    def __init__(self, members: Mapping[str, Ask]) -> None:
        self._members = members
        self._turn = asyncio.Lock()

    async def ask(self, question: Question) -> Answer:
        """Members that are away or offer nothing are left out. Raises `InputError`."""
        if question.op == "report":
            return Answer(commitments=await self._reports(question))
        if question.op == "profile" and not question.slots:
            answers = await self._roll_call(question, "profile")
            if question.hours:
                answers = await self._all(question, ANSWER_S, answers)
            return Answer(profile=summed_profile(answers))
        if question.op in ("profile", "bounds", "quote"):
            async with self._turn:
                return await self._looked_into(question)
        if question.id is None:
            raise InputError("id: name the commitment.")
        if question.op == "activate":
            await self._activate(question)  # a call must not wait behind a search
            return Answer(commitments=await self._reports(question))
        async with self._turn:
            if question.op == "withdraw":
                await self._withdraw(question)
                return Answer(commitments=[])
            await self._commit(question)
            return Answer(commitments=await self._reports(question))

    async def _withdraw(self, question: Question) -> None:
        confirmed = await self._all(question, ANSWER_S, await self._roll_call(question, "report"))
        if missing := self._members.keys() - confirmed.keys():
            raise InputError(
                f"{', '.join(sorted(missing))} did not confirm, and may hold a share. Withdraw again later."
            )

    async def _looked_into(self, question: Question) -> Answer:
        try:
            shares = await self._split(question)
        except Infeasible:
            return Answer(quote=Quotation(feasible=False), profile=Profile(currency="", slots=[]))
        answers = await self._each(question, shares)
        if question.op != "quote":
            return Answer(profile=summed_profile(answers))
        quotes = [answer.quote for answer in answers.values() if answer.quote and answer.quote.feasible]
        if len(quotes) < len(shares):
            return Answer(quote=Quotation(feasible=False))
        by_slot = [
            [p for p in own if p is not None] for own in zip(*(q.probabilities for q in quotes), strict=True)
        ]
        quote = Quotation(
            feasible=True,
            cost=sum(quote.cost or 0.0 for quote in quotes),
            probabilities=[math.prod(own) if own else None for own in by_slot],
            shares={name: slots_of(own) for name, own in shares.items()},
        )
        return Answer(quote=quote)

    async def _commit(self, question: Question) -> None:
        """All or nothing. A member with a share of 0 commits too, so that its plan stays the baseline."""
        for known in await self._reports(question):
            owed = {round(slot.start.timestamp()): slot.power_kw for slot in known.slots}
            if (
                owed.keys() == question.request.keys()
                and known.kind == question.kind
                and all(abs(owed[s] - kw) < 10 * ROUNDING_KW for s, kw in question.request.items())
            ):
                return
            raise InputError(
                "id: another commitment has it, or a part of this one. Withdraw that, or choose another id."
            )
        try:
            shares = await self._split(question)
        except Infeasible as error:
            raise InputError(f"{error} Ask for less.") from None
        try:
            await self._each(question, shares)
        except InputError as error:
            undone = await self._all(Question(op="withdraw", id=question.id), ANSWER_S, shares)
            if unsure := shares.keys() - undone.keys():
                raise InputError(
                    f"{error} {', '.join(sorted(unsure))} may hold a share: withdraw it later."
                ) from None
            raise InputError(f"{error} Nothing was committed.") from None

    async def _activate(self, question: Question) -> None:
        """Each member is called for the same part of what it has reserved."""
        found = await self._reports(question)
        if not found or found[0].kind != "reserve":
            raise InputError("id: no reserve has it. Commit to one with `kind: reserve` first.")
        reserved_kw = {round(slot.start.timestamp()): slot.power_kw for slot in found[0].slots}
        parts = {}
        for start_s, kw in question.request.items():
            most_kw = reserved_kw.get(start_s, 0.0)
            if not most_kw or not 0 <= kw / most_kw <= 1 + 10 * ROUNDING_KW / abs(most_kw):
                raise InputError(f"slots: {slot_name(start_s)} can be called for 0 to {most_kw:g} kW.")
            parts[time_of(start_s)] = min(kw / most_kw, 1.0)
        shares = {
            name: {round(s.start.timestamp()): s.power_kw * parts[s.start] for s in own if s.start in parts}
            for name, own in (found[0].shares or {}).items()
        }
        await self._each(question, shares)

    async def _split(self, question: Question) -> Shares:
        """Raises `Infeasible`."""
        present = await self._roll_call(question, "profile")
        summed_profile(present)
        sites = [_Remote(name, self._members[name], question) for name in present]
        return dict(zip(present, await disaggregate(sites, question.request, question.rule), strict=True))

    async def _reports(self, question: Question) -> list[CommitmentReport]:
        by_id: dict[str, dict[str, CommitmentReport]] = defaultdict(dict)
        for name, answer in (await self._roll_call(question, "report")).items():
            for report in answer.commitments or ():
                by_id[report.id][name] = report
        return [summed_report(own) for own in by_id.values()]

    async def _each(self, question: Question, shares: Shares) -> dict[str, Answer]:
        """All have had their say before the first refusal is raised."""
        asked = (
            _asked(name, self._members[name], question.model_copy(update={"slots": slots_of(own)}), ANSWER_S)
            for name, own in shares.items()
        )
        answers = {}
        for name, outcome in zip(shares, await asyncio.gather(*asked, return_exceptions=True), strict=True):
            if isinstance(outcome, BaseException):
                raise outcome
            answers[name] = outcome
        return answers

    async def _roll_call(self, question: Question, op: Op) -> dict[str, Answer]:
        """Asks all for what takes no solver."""
        within_s = question.roll_call_s
        quick = Question(op=op, id=question.id, hours=0, roll_call_s=ROLL_CALL_PASSED_ON * within_s)
        return await self._all(quick, within_s, self._members)

    async def _all(self, question: Question, within_s: float, names: Collection[str]) -> dict[str, Answer]:
        """Of those that answer."""
        asked = (_asked(name, self._members[name], question, within_s) for name in names)
        outcomes = await asyncio.gather(*asked, return_exceptions=True)
        return {name: own for name, own in zip(names, outcomes, strict=True) if isinstance(own, Answer)}


async def _asked(name: str, ask: Ask, question: Question, within_s: float) -> Answer:
    try:
        async with asyncio.timeout(within_s):
            return await ask(question)
    except TimeoutError:
        raise InputError(f"{name} did not answer within {within_s:g} s.") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


class _Remote:
    """A member as the heuristic sees it. No quote is asked for twice."""

    def __init__(self, name: str, ask: Ask, question: Question) -> None:
        self._name, self._ask, self._question = name, ask, question
        self._quotes: dict[tuple[tuple[int, float], ...], Quote | None] = {}

    async def bounds(self, start_s: int, given: Request) -> Bounds | None:
        profile = (await self._answer(op="bounds", start=time_of(start_s), slots=slots_of(given))).profile
        return next(
            (Bounds(s.lowest_kw, s.highest_kw, s.rebound_kw) for s in (profile.slots if profile else ())),
            None,
        )

    async def quote(self, request: Request) -> Quote | None:
        if (key := tuple(sorted(request.items()))) not in self._quotes:
            own = (await self._answer(op="quote", slots=slots_of(request))).quote
            is_sound = own and own.feasible and len(own.probabilities) == len(request)
            self._quotes[key] = (
                Quote(own.cost or 0.0, tuple(own.probabilities), None, None) if own and is_sound else None
            )
        return self._quotes[key]

    async def _answer(self, **fields: object) -> Answer:
        return await _asked(self._name, self._ask, self._question.model_copy(update=fields), ANSWER_S)
