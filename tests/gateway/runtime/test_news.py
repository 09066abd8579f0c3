from datetime import UTC, datetime, timedelta

from gateway.runtime.notifications import news, receiver
from gateway.runtime.notifications.news import News, Sighting
from gateway.runtime.notifications.receiver import Receiver
from gateway.runtime.notifications.wording import Wording
from gateway.site.notifications import ReceiverEntry
from gateway.values.alert import Alert
from tests.sites import make_site

START = datetime(2026, 1, 5, tzinfo=UTC)


def see(own, second, *subjects):
    now = START + timedelta(seconds=second)
    sightings = {
        ("charger-fault", name): Sighting(Alert("charger-fault", name, "x"), now) for name in subjects
    }
    own.see(sightings, 0, second, now, at_start_up=False)


def test_endless_news_does_not_hold_a_message_back_for_good():
    own = News()
    for second in range(1000):
        see(own, second, *map(str, range(second + 1)))
        if own.batch(0, second):
            break
    assert second == news.LONGEST_WAIT_S


def test_an_alert_that_comes_back_while_its_end_is_on_the_way_is_told_anew():
    own = News()
    see(own, 0, "CP1")
    own.note_told(own.batch(0, 10), 10, START)
    see(own, 20)
    end = own.batch(0, 30)
    see(own, 31, "CP1")
    own.note_told(end, 32, START)
    see(own, 33, "CP1")
    assert len(end.ended) == len(own.batch(0, 40).begun) == 1


def test_what_a_dead_receiver_is_owed_stays_bounded_and_fits_a_message():
    own = News()
    for second in range(30):
        see(own, second, *(f"CP{second}-{number}" for number in range(100)))
    assert len(own.items) == news.MOST_ENDED_UNTOLD + 100
    body = Wording(make_site().file).of_batch(own.batch(0, 500)).body
    assert len(body) < 2000 and body.endswith("left out: 1900.")


async def test_a_flapping_alert_is_held_to_the_rate_and_its_last_state_is_told():
    class Surroundings:
        second = 0

        def now_s(self):
            return self.second

        def utc_now(self):
            return START

        async def send(self, url, message):
            sent.append(message)

    around, sent = Surroundings(), []
    own = Receiver(ReceiverEntry(url="json://localhost", after_s=0), around, around)
    for around.second in range(4000):
        see(own.news, around.second, *["CP1"] * (around.second < 3600 and around.second % 20 < 10))
        if batch := own.next_batch():
            await own.deliver(batch, "start" if batch.begun else "end")
    assert receiver.BURST < len(sent) <= receiver.BURST + 4000 / receiver.SPACING_S
    assert sent == ["start", "end"] * (len(sent) // 2)
