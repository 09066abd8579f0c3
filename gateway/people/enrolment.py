"""Saves people with their cards and chargers, each of which is one person's at a time.

Call these while holding `Directory.editing`. They raise `InputError` and `StoreError`.
"""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import replace

import msgspec

from gateway.errors import InputError
from gateway.language.text import Text
from gateway.people.directory import Directory
from gateway.values.person import Group, Person
from gateway.values.tag import Tag


def new_id(prefix: str = "p") -> str:
    """It tells nothing about its bearer."""
    return prefix + secrets.token_hex(5)


def new_link_key() -> str:
    return secrets.token_urlsafe(18)


async def save_person(directory: Directory, person: Person, cards: Iterable[str] | None = None) -> None:
    """`cards` replaces those that the person has."""
    if person.group_id and person.group_id not in directory.groups:
        raise InputError(Text("There is no group %(group)s. Add it first.", group=person.group_id))
    given = {directory.tags.key_of(card): given_to(directory, card, person.id) for card in cards or ()}
    dropped = [
        tag
        for tag in directory.tags.of_person(person.id)
        if cards is not None and directory.tags.key_of(tag.id_tag) not in given
    ]
    await directory.change(
        put=with_former_owners(directory, [person]),
        put_tags=[*given.values(), *still_blocked(dropped)],
        remove_tags=dropped,
    )


def given_to(directory: Directory, id_tag: str, person_id: str) -> Tag:
    """A card keeps its block and its expiry, but nothing that describes its last holder."""
    tag = directory.tags.get(id_tag) or Tag(id_tag)
    if tag.person_id not in (None, person_id):
        tag = replace(tag, name=None, energy_kwh=None, stay_h=None)
    return replace(tag, person_id=person_id)


def still_blocked(taken_back: Iterable[Tag]) -> list[Tag]:
    """A card that is taken back leaves the list. A lost one stays, or an open site would accept it again."""
    return [Tag(tag.id_tag, blocked=True) for tag in taken_back if tag.blocked]


def with_former_owners(directory: Directory, changed: Sequence[Person]) -> list[Person]:
    """These people, and those who lose a charger to one of them."""
    owners = {charger: person.id for person in changed for charger in person.own_chargers}
    former = {owner.id: owner for charger in owners if (owner := directory.owner_of(charger))}
    return [
        msgspec.structs.replace(
            person,
            own_chargers=tuple(c for c in person.own_chargers if owners.get(c, person.id) == person.id),
        )
        for person in (former | {person.id: person for person in changed}).values()
    ]


async def remove_group(directory: Directory, group: Group) -> None:
    """Refused while it has members, whose prices would change unnoticed."""
    if any(person.group_id == group.id for person in directory.all()):
        raise InputError(Text("This group still has members. Move them to another group first."))
    await directory.change(remove_groups=[group])
