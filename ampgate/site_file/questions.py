"""The questions of `ampgate init`. Each answer is checked at once, by the site file's own reader."""

import re
from collections.abc import Mapping
from dataclasses import replace

import typer

from ampgate.site_file.first_site import Answers, checked_site, first_site_text, objection

QUESTIONS = {
    "name": "Name of the site",
    "timezone": "Time zone",
    "fuse_a": "Main fuse, in A per phase",
    "other_load_a": "The most that everything but chargers draws there, in A per phase",
    "chargers": "The chargers' ids with commas between, or how many there are",
    "meter": "Profile of a Modbus meter at the main fuse, such as eastron-sdm630",
    "meter_host": "Its IP address",
}


def asked(usual: Answers, given: Mapping[str, str]) -> Answers:
    """Raises `InputError` for a bad flag, before the first question."""
    known = dict(given)
    checked_site(first_site_text(_completed(usual, known)))
    for key, question in QUESTIONS.items():
        default = getattr(usual, key)
        while key not in known and (key != "meter_host" or known["meter"].lower() != "none"):
            answer = str(typer.prompt(question, default, show_default=bool(default))).strip()
            if problem := objection(_completed(usual, known | {key: answer})):
                print(problem)
                guess = re.search(r"Did you mean '([^']+)'\?", problem)
                default = guess[1] if guess else default
            else:
                known[key] = answer
    return replace(usual, **known)


def _completed(usual: Answers, known: Mapping[str, str]) -> Answers:
    """What is yet to be asked is filled in so that it fits any other answer."""
    open_ended = {"fuse_a": "100000"}
    if known.get("meter_host"):
        open_ended["meter"] = "eastron-sdm630"
    elif known.get("meter", "none").lower() != "none":
        open_ended["meter_host"] = "192.0.2.10"
    return replace(usual, **{**open_ended, **known})
