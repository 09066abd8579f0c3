"""Every marked text has a translation that can be filled in."""

import re

import pytest

from gateway.language.catalogues import areas_of
from gateway.language.speaking import PLACEHOLDER
from tests.gateway.language.marked_texts import TRANSLATED, marked_texts, missing_in

pytestmark = pytest.mark.parametrize("code", TRANSLATED)


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def fixed_parts(text):
    """Placeholders, stray percent signs and markup. A straight quote would end an attribute."""
    placeholders = {found[0] for found in PLACEHOLDER.finditer(text) if found[1]}
    return placeholders, sorted(re.findall(r'<[^>]*>|["%<>]', PLACEHOLDER.sub("", text)))


def entries(code):
    return [message for area in areas_of(code).values() for message in area if message.id]


def test_no_text_lacks_a_translation(code):
    assert missing_in(code) == {}
    assert [m.id for m in entries(code) if m.fuzzy or not all(forms(m.string))] == []


def test_translations_keep_the_placeholders_and_the_markup(code):
    for message in entries(code):
        for english, translated in zip(forms(message.id), forms(message.string), strict=True):
            assert fixed_parts(translated) == fixed_parts(english), translated


def test_no_translation_is_left_over(code):
    assert [m.id for m in entries(code) if m.id not in marked_texts()] == []
