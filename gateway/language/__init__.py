"""Texts for people in English, German, French and Dutch. The API and the logs stay English.

Mark a text where it is written, as one literal with named placeholders (a percent sign is `%%`):

- In Python, `Text("%(charger)s draws %(amps).1f A.", charger=id, amps=16.0)` or `Plural(one, many, count)`,
  from `text`. It is the English `str`, and remembers how it was made, so pass it on as it is.
  `language("de").say(text, Names(site_file))`, from `speaking`, words it for a reader.
- In a template, `{{ _("Since %(time)s", time=when(t)) }}`, `ngettext("%(num)s car", "%(num)s cars", n)` or
  `{% trans %}`. A `Text` that is shown is translated by itself. The filters `amount`, `kw`, `kwh`, `percent`
  and `money`, and `when()`, give local numbers and dates; `names.charger(id)` gives a name.
- A script takes its texts from `data-` attributes of its page.
- An error that a form shows: `InputError(Text(...))` or `HTTPException(404, Text(...))`.

The placeholders `charger`, `connector` and `circuit` take an id, and show its name.

Translations are gettext catalogues, `<de|fr|nl>/<area>.po`, read as they are and merged on first use.
`python -m tests.gateway.language.marked_texts` prints the entries that are missing.
"""
