"""The answers of a pool's members, added up."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

from gateway.errors import InputError
from gateway.ports.flexibility import Answer, CommitmentReport, Profile, SlotOffer, SlotReport, slots_of


def summed_profile(answers: Mapping[str, Answer]) -> Profile:
    """Of the slots that all have."""
    profiles = [answer.profile for answer in answers.values() if answer.profile]
    if not profiles:
        raise InputError(
            "No member offers flexibility. Set `pool.flexibility` in their files, and check the broker."
        )
    if len(currencies := {profile.currency for profile in profiles} - {""}) > 1:
        raise InputError(
            f"The members count in {' and '.join(sorted(currencies))}. Give all one `tariff.currency`."
        )
    by_start: dict[datetime, list[SlotOffer]] = defaultdict(list)
    for slot in (slot for profile in profiles for slot in profile.slots):
        by_start[slot.start].append(slot)
    powers = ("planned_kw", "lowest_kw", "highest_kw", "rebound_kw")
    slots = [
        SlotOffer(start=start, **{key: _sum(own, key) or 0.0 for key in powers})
        for start, own in by_start.items()
        if len(own) == len(profiles)
    ]
    return Profile(currency=min(currencies, default=""), slots=slots)


def summed_report(reports: Mapping[str, CommitmentReport]) -> CommitmentReport:
    by_start: dict[datetime, list[SlotReport]] = defaultdict(list)
    for slot in (slot for report in reports.values() for slot in report.slots):
        by_start[slot.start].append(slot)
    first = next(iter(reports.values()))
    return CommitmentReport(
        id=first.id,
        kind=first.kind,
        cost=sum(report.cost for report in reports.values()),
        slots=[
            SlotReport(
                start=start,
                power_kw=_sum(own, "power_kw") or 0.0,
                called_kw=_sum(own, "called_kw"),
                planned_kw=_sum(own, "planned_kw") or 0.0,
                delivered_kw=_sum(own, "delivered_kw"),
                measured_s=min(slot.measured_s for slot in own),
            )
            for start, own in sorted(by_start.items())
        ],
        shares={
            name: slots_of({round(s.start.timestamp()): s.power_kw for s in own.slots})
            for name, own in reports.items()
        },
    )


def _sum(slots: Sequence[object], key: str) -> float | None:
    """Unknown if any part is."""
    values = [getattr(slot, key) for slot in slots]
    return None if None in values else round(float(sum(values)), 4)
