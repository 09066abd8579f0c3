"""All that a charger needs to know of cards and people, and the rules that a person adds to a valid card."""

from dataclasses import dataclass

from gateway.people.budgets import Budgets
from gateway.people.directory import Directory
from gateway.people.seen_cards import SeenCards
from gateway.values.tag import Verdict


@dataclass(frozen=True, slots=True)
class Admission:
    people: Directory
    budgets: Budgets
    seen: SeenCards

    def verdict_on_person(self, charger: str, id_tag: str | None) -> Verdict:
        person = self.people.person_at(charger, id_tag)
        if person is None:
            return Verdict.ACCEPTED
        if person.chargers and charger not in (*person.chargers, *person.own_chargers):
            return Verdict.NOT_HERE
        return Verdict.BUDGET_USED if self.budgets.is_used_up(person) else Verdict.ACCEPTED
