"""What each settings page asks, in an electrician's words. A key that is not here is left as the file has it."""

from collections.abc import Callable
from dataclasses import dataclass
from zoneinfo import available_timezones

from gateway.language.text import Text
from gateway.web.pages.settings.fields import Choices, Field, Known


@dataclass(frozen=True, slots=True)
class Form:
    title: str
    purpose: str
    fields: tuple[Field, ...]
    further: tuple[Field, ...] = ()  # folded away
    adding: str = ""  # the label of a list's button
    columns: tuple[str, ...] = ()  # the keys that its list shows


LANGUAGE_NAMES = {"en": "English", "de": "Deutsch", "fr": "Français", "nl": "Nederlands"}


def _circuits(known: Known) -> Choices:
    return {circuit.id: circuit.name or circuit.id for circuit in known.file.circuits}


def _other_circuits(known: Known) -> Choices:
    return {key: name for key, name in _circuits(known).items() if key != known.own_id}


def _meters(known: Known) -> Choices:
    return {meter.id: meter.id for meter in known.file.all_meters}


def _profiles(kind: str) -> Callable[[Known], Choices]:
    return lambda known: {name: name for name in known.profiles[kind]}


def _solar_modes(_: Known) -> Choices:
    return {
        "off": Text("Charge whether the sun shines or not"),
        "surplus": Text("Charge only with spare solar power"),
        "minimum": Text("Always charge slowly, and faster with spare solar power"),
    }


def _address(kind: str, prefix: str = "", nothing: str = "") -> tuple[Field, ...]:
    return (
        Field(f"{prefix}profile", Text("Make and model"), choices=_profiles(kind), nothing=nothing),
        Field(f"{prefix}host", Text("IP address or host name"), required_with=f"{prefix}profile"),
        Field(f"{prefix}port", Text("Modbus TCP port")),
        Field(f"{prefix}unit", Text("Modbus unit ID"), Text("Leave empty for this model's usual one.")),
    )


_NAME = Field("name", Text("Name"))
_ID = Field("id", Text("Short ID"), Text("Your choice. It cannot be changed later."))
_CIRCUIT = Field("circuit", Text("Connected to circuit"), choices=_circuits)
_WIRING = Field("phases", Text("Wiring"), Text("The phases of the supply on its terminals L1, L2 and L3."))
_MAXIMUM = Field("max_a", Text("Maximum current, A"), Text("The most that the wallbox and its cable allow."))
_FRAMING = Field(
    "framing",
    Text("Protocol"),
    Text("Some RS-485 converters need RTU over TCP."),
    lambda _: {"tcp": "Modbus TCP", "rtu": "Modbus RTU / TCP"},
)
_METER_DETAILS = (
    _WIRING,
    Field("ct_ratio", Text("Current transformer ratio"), Text("Only if the meter does not apply it itself.")),
    Field("reversed", Text("It measures in the wrong direction")),
    _FRAMING,
)

ADOPTION = (_NAME, _CIRCUIT, _WIRING, _MAXIMUM)

FORMS = {
    "general": Form(
        Text("General"),
        Text("Every change is checked, saved in the site file and put in force at once. It can be undone."),
        (
            Field("name", Text("Name of the site")),
            Field(
                "timezone",
                Text("Time zone"),
                Text("A new time zone needs a restart."),
                lambda _: {name: name for name in sorted(available_timezones())},
            ),
            Field(
                "language",
                Text("Language of notifications"),
                Text("Pages follow the language of the browser."),
                lambda _: LANGUAGE_NAMES,
            ),
        ),
    ),
    "circuits": Form(
        Text("Circuits"),
        Text("The main fuse, and each further fuse or breaker that several wallboxes share."),
        (
            _ID,
            _NAME,
            Field("limit_a", Text("Fuse rating, A"), Text("For each phase.")),
            Field(
                "parent", Text("Fed from"), choices=_other_circuits, nothing=Text("Straight from the grid")
            ),
            Field("meter", Text("Measured by meter"), choices=_meters, nothing=Text("No meter")),
            Field(
                "other_load_a",
                Text("Highest other load, A"),
                Text("All but the wallboxes. It is kept free always, or with a meter only while that fails."),
                required_with="meter",
            ),
        ),
        (
            Field("limit_kw", Text("Power limit, kW")),
            Field("demand_kw", Text("Limit on the quarter-hour average, kW")),
            Field("imbalance_a", Text("Largest difference between phases, A")),
        ),
        Text("Add a circuit"),
        ("limit_a", "parent", "meter"),
    ),
    "chargers": Form(
        Text("Chargers"),
        Text("The wallboxes whose current Ampgate controls."),
        (
            Field("id", Text("ID of the wallbox"), Text("Exactly as in the wallbox's own OCPP settings.")),
            *ADOPTION,
            Field("connectors", Text("Number of sockets")),
            Field("auto_start", Text("Start charging at plug-in, without a card")),
        ),
        (
            Field(
                "fallback_a",
                Text("Current without the gateway, A"),
                Text("0, or at least 6. Leave empty to have it worked out."),
            ),
            Field("priority", Text("Priority"), Text("From 0 to 9. A higher one is served first.")),
            Field(
                "solar", Text("Solar charging"), choices=_solar_modes, nothing=Text("As for the whole site")
            ),
            Field("password", Text("OCPP password"), Text("The same as in the wallbox's own settings.")),
            Field(
                "meter_key",
                Text("Public key of the meter"),
                Text(
                    "For signed readings, from the meter's label. With one for each socket, put commas between them."
                ),
            ),
            *_address("wallbox", "modbus.", Text("Not by Modbus: it connects by OCPP")),
        ),
        Text("Add a charger"),
        ("circuit", "phases", "max_a"),
    ),
    "meters": Form(
        Text("Meters"),
        Text(
            "With a meter, cars can use all that the building leaves. Add it here, then choose it in its circuit."
        ),
        (_ID, *_address("meter")),
        _METER_DETAILS,
        Text("Add a meter"),
        ("profile", "host"),
    ),
    "pv": Form(
        Text("PV"),
        Text("Inverters, or meters that measure what they produce."),
        (_ID, *_address("pv")),
        _METER_DETAILS,
        Text("Add an inverter"),
        ("profile", "host"),
    ),
    "batteries": Form(
        Text("Batteries"),
        Text("Stationary batteries that Ampgate controls. Their circuit, or one above it, needs a meter."),
        (
            _ID,
            *_address("battery"),
            _CIRCUIT,
            Field("max_charge_kw", Text("Highest charging power, kW")),
            Field("max_discharge_kw", Text("Highest discharging power, kW")),
            Field("capacity_kwh", Text("Capacity, kWh")),
            Field("feeds_cars", Text("Its energy may go into cars")),
        ),
        (
            Field("reserve_percent", Text("Never discharge below, %%")),
            Field("peak_reserve_percent", Text("Keep for load peaks, %%")),
            _WIRING,
            _FRAMING,
        ),
        Text("Add a battery"),
        ("profile", "host", "circuit"),
    ),
    "tariff": Form(
        Text("Tariff"),
        Text("What the site pays for electricity. It is used for costs, and for planning."),
        (
            Field("price", Text("Price per kWh")),
            Field("currency", Text("Currency")),
            Field("feed_in", Text("Payment per kWh fed in")),
            Field("periods", Text("Times with another price")),
        ),
        (
            Field("surcharge", Text("Surcharge per kWh"), Text("Added to prices from a price list.")),
            Field("tax_percent", Text("Tax, %%"), Text("Added to prices from a price list.")),
            Field("demand_charge", Text("Charge per kW of peak power")),
        ),
    ),
    "billing": Form(
        Text("Prices"),
        Text(
            "What people pay, unless they or their group have prices of their own. A change applies to new sessions."
        ),
        (
            Field(
                "price_per_kwh",
                Text("Fixed price per kWh"),
                Text("Leave empty to pass on the site's cost, by its tariff."),
            ),
            Field(
                "margin_per_kwh",
                Text("Margin per kWh"),
                Text("Added to the site's cost. Not together with a fixed price."),
            ),
            Field("monthly_fee", Text("Monthly fee")),
            Field(
                "tax_percent",
                Text("Tax, %%"),
                Text("Added to the prices and the fee. Leave empty if they include it."),
            ),
            Field("operator", Text("Name of the operator"), Text("For the head of each statement.")),
            Field("address", Text("Address of the operator")),
        ),
    ),
    "solar": Form(
        Text("Solar charging"),
        Text(
            "Cars can wait for power that would otherwise be fed in. This needs a meter at the grid connection."
        ),
        (
            Field("mode", Text("How cars charge"), choices=_solar_modes),
            Field("start_after_s", Text("Start after this long with spare power, s")),
            Field("stop_after_s", Text("Stop after this long without it, s")),
        ),
    ),
    "notifications": Form(
        Text("Notifications"),
        Text("Each receiver is told when something breaks, and when it works again."),
        (
            Field(
                "url",
                Text("Address of the receiver"),
                Text(
                    "An Apprise URL, such as mailtos://user:password@example.org or ntfys://ntfy.example/topic."
                ),
            ),
            Field("after_s", Text("Tell it once a fault has lasted, s")),
        ),
        adding=Text("Add a receiver"),
        columns=("after_s",),
    ),
    "statement_mail": Form(
        Text("Statements by mail"),
        Text("On the first of each month, the site's statement is mailed to you, and each person's to them."),
        (
            Field(
                "url",
                Text("Mail account, and your address"),
                Text("Such as mailtos://user:password@example.org?to=office@example.org"),
            ),
            Field("to_people", Text("Mail each person their own statement")),
        ),
    ),
    "storage": Form(
        Text("Personal data"),
        Text(
            "After this time, sessions and statements lose their names and cards for good. The totals stay."
        ),
        (Field("keep_names_days", Text("Keep names for, days"), Text("Leave empty to keep them.")),),
    ),
    "heartbeat": Form(
        Text("Heartbeat"),
        Text(
            "Ampgate calls a monitoring service regularly, so that it can tell you when the gateway is dead."
        ),
        (Field("url", Text("Address to call")), Field("interval_s", Text("Time between calls, s"))),
    ),
}
