"""The mails that carry statements."""

from collections.abc import Sequence

from gateway.documents.document import one_line
from gateway.language.speaking import language
from gateway.language.text import Text
from gateway.ports.messenger import Message
from gateway.site.model import SiteFile
from gateway.site.names import Names
from gateway.statements.model import MonthStatements, Statement
from gateway.statements.papers.printer import own_language, printed
from gateway.statements.papers.wording import month_name, name_of
from gateway.values.person import Person


def to_person(month: MonthStatements, statement: Statement, person: Person, file: SiteFile) -> Message:
    """It blocks."""
    spoken = language(own_language(person) or file.language)
    when = month_name(month.head.month, spoken)
    title = Text("%(site)s: your charging statement for %(month)s", site=month.head.site, month=when)
    body = Text("The statement for %(name)s is attached.", name=name_of(statement))
    pdf = printed(month, statement, "pdf", spoken, Names(file).connector)
    return Message(one_line(spoken.say(title)), one_line(spoken.say(body)), "info", (pdf,), person.email)


def to_operator(month: MonthStatements, without_address: Sequence[Statement], file: SiteFile) -> Message:
    """It blocks."""
    spoken = language(file.language)
    when = month_name(month.head.month, spoken)
    title = Text("%(site)s: the site's statement for %(month)s", site=month.head.site, month=when)
    lines = [Text("The statement for %(name)s is attached.", name=month.head.site)]
    if without_address:
        names = ", ".join(spoken.say(name_of(statement)) for statement in without_address)
        lines.append(Text("These people have no mail address, and get no mail: %(names)s", names=names))
    files = tuple(printed(month, None, kind, spoken, Names(file).connector) for kind in ("pdf", "xlsx"))
    body = "\n\n".join(one_line(spoken.say(line)) for line in lines)
    return Message(one_line(spoken.say(title)), body, "info", files)
