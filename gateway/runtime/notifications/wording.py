"""Messages in the site's language, with its names and its local time."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from gateway.language.speaking import language
from gateway.language.text import Text
from gateway.ports.messenger import Failure, Message, Trouble
from gateway.runtime.notifications.news import Batch, Item
from gateway.site.model import SiteFile
from gateway.site.names import Names
from gateway.text_files import printable

MOST_IN_FULL = 5  # of one kind. More are told as one example and a list of names
MOST_NAMED = 100
LONGEST_LINE = 500
LONGEST_TITLE = 120


class Wording:
    def __init__(self, file: SiteFile) -> None:
        self._file = file
        self._language = language(file.language)
        self._names = Names(file)

    def line(self, text: str, longest: int = LONGEST_LINE) -> str:
        """Outside text cannot start a line or a mail header of its own."""
        said = self._language.say(text, self._names).replace("\N{NO-BREAK SPACE}", " ")
        said = printable(said.replace("\N{NARROW NO-BREAK SPACE}", " "))
        return said if len(said) <= longest else f"{said[: longest - 3]}..."

    def of_batch(self, batch: Batch) -> Message:
        lines = [*self._section(batch.begun, are_over=False), *self._section(batch.ended, are_over=True)]
        if batch.dropped:
            lines.append(
                self.line(Text("Earlier alerts that were left out: %(count)d.", count=batch.dropped))
            )
        return Message(
            self._title(self._headline(batch)), "\n\n".join(lines), "warning" if batch.begun else "success"
        )

    def of_test(self, now: datetime) -> Message:
        body = Text("This is a test, sent at %(time)s. Alerts will reach you this way.", time=self._when(now))
        return Message(self._title(Text("Test message")), self.line(body), "info")

    def _headline(self, batch: Batch) -> str:
        begun, ended = len(batch.begun), len(batch.ended)
        if begun and ended:
            return Text("New alerts: %(begun)d. Over: %(ended)d.", begun=begun, ended=ended)
        if begun + ended > 1:
            return (
                Text("%(count)d new alerts", count=begun)
                if begun
                else Text("%(count)d alerts are over", count=ended)
            )
        message = (batch.begun or batch.ended)[0].alert.message
        return message if begun else Text("Over: %(alert)s", alert=message)

    def _title(self, headline: str) -> str:
        title = self.line(f"{self.line(self._file.name, 40)}: {self.line(headline)}", LONGEST_TITLE)
        return title.replace("=?", "= ?")  # a mail program would decode what follows

    def _section(self, items: list[Item], *, are_over: bool) -> Iterator[str]:
        kinds = defaultdict(list)
        for item in items:
            kinds[item.alert.kind].append(item)
        # The rare kinds come first, so that a service that cuts the message short loses only names.
        for alike in sorted(kinds.values(), key=len):
            shown = alike if len(alike) <= MOST_IN_FULL else alike[:1]
            yield from (self.line(self._in_full(item, is_over=are_over)) for item in shown)
            if others := alike[len(shown) :]:
                names = ", ".join(self.line(self._name(item), 70) for item in others[:MOST_NAMED])
                lead = Text("The same for %(count)d others:", count=len(others))
                yield f"{self.line(lead)} {names}{', ...' * (len(others) > MOST_NAMED)}"

    def _in_full(self, item: Item, *, is_over: bool) -> str:
        since, alert = self._when(item.since), item.alert.message
        if is_over and item.ended:
            end = self._when(item.ended)
            return Text("Over at %(end)s (began %(since)s): %(alert)s", end=end, since=since, alert=alert)
        return Text("Since %(since)s: %(alert)s", since=since, alert=alert)

    def _name(self, item: Item) -> str:
        subject = item.alert.subject
        if item.alert.kind in ("overload", "other-load-high"):
            return self._names.circuit(subject)
        return self._names.connector(subject)

    def _when(self, moment: datetime) -> str:
        return self._language.moment(moment.astimezone(ZoneInfo(self._file.timezone)))


def explained(failure: Failure) -> Text:
    if failure.http_status and failure.trouble is Trouble.REFUSED:
        return Text("It answers with the HTTP status %(status)d. Check the URL.", status=failure.http_status)
    return {
        Trouble.BAD_URL: Text("Its URL cannot be used. Compare it with the examples in the manual."),
        Trouble.UNKNOWN_HOST: Text(
            "Its host name is not found. Check the spelling and the internet connection."
        ),
        Trouble.NO_CONNECTION: Text(
            "There is no connection to it. Check the host, the port and the firewall."
        ),
        Trouble.NO_ANSWER: Text("It does not answer in time. Check the host, the port and the firewall."),
        Trouble.BAD_TLS: Text(
            "The encrypted connection fails. Check the port, its certificate and this machine's clock."
        ),
        Trouble.BAD_LOGIN: Text("It refuses the login. Check the user name, and the password or key."),
        Trouble.REFUSED: Text("It does not take the message. Check the URL, the sender and the recipient."),
    }[failure.trouble]
