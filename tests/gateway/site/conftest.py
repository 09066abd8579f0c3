import pytest

from ampgate.site_file.loading import catalog
from gateway.errors import InputError
from gateway.site.loading import parse_site


@pytest.fixture(scope="session")
def parse():
    """Loads text, with keyword arguments as the environment."""

    def parse(text, **environ):
        return parse_site(text, "site.yaml", catalog(), environ)

    return parse


@pytest.fixture(scope="session")
def refusal(parse):
    """The message with which text is refused."""

    def refusal(text, **environ):
        with pytest.raises(InputError) as raised:
            parse(text, **environ)
        return str(raised.value)

    return refusal


@pytest.fixture(scope="session")
def sample():
    """A small valid site, with some of its five lines replaced."""

    def sample(top="", circuit="id: main, limit_a: 63", charger="id: CP1, circuit: main"):
        circuits, chargers = (
            "".join(f"  - {{{entry}}}\n" for entry in entries.split(" | ")) for entries in (circuit, charger)
        )
        return f"{top}\ncircuits:\n{circuits}chargers:\n{chargers}"

    return sample
