"""Keys of one charger that contradict each other, or the rest of the file."""

from collections.abc import Iterator

from gateway.language.text import Text
from gateway.site.model import ChargerEntry, SiteFile
from gateway.site.problems import Origins, Problem, about, choose_from, explained_as, quoted
from gateway.site.section import MAX_CURRENT_A, MIN_CURRENT_A

Finding = tuple[str, str]  # a key, and what is wrong with it


def charger_problems(file: SiteFile, origins: Origins) -> Iterator[Problem]:
    ids = [charger.id for charger in file.chargers]
    if (default := file.ocpp.default_charger) is not None and default not in ids:
        cure = choose_from(default, ids) if ids else "Add it under `chargers`."
        yield Problem(origins.line("ocpp", "default_charger"), f"unknown charger {quoted(default)}. {cure}")
    has_backend = any(charger.upstream for charger in file.chargers)
    for key in ("offline", "upstream_ca") if not has_backend else ():
        if key in file.authorization.model_fields_set:
            yield Problem(
                origins.line("authorization", key), f"`{key}` needs a charger with `upstream`. Add one."
            )
    if file.authorization.mode == "upstream" and not has_backend:
        yield Problem(
            origins.line("authorization", "mode"), "no charger names its backend. Add `upstream` to each."
        )
    for key, needed in (("client_ca_key", "client_ca"), ("client_cert_days", "client_ca_key")):
        if (
            (tls := file.ocpp.tls)
            and key in tls.model_fields_set
            and getattr(tls, key)
            and not getattr(tls, needed)
        ):
            message = f"`{key}` has no use without `{needed}`. Add that, or remove it."
            yield Problem(origins.line("ocpp", "tls", key), message)
    for index, charger in enumerate(file.chargers):
        for key, message in (
            *_rating(charger, file),
            *_control(charger),
            *_security(charger, file),
            *_upstream(charger, file),
            *_meter_key(charger),
        ):
            yield Problem(origins.line("chargers", index, key), about(key, message))


def _rating(charger: ChargerEntry, file: SiteFile) -> Iterator[Finding]:
    stated, rated_a = charger.model_fields_set, charger.rated_a(file.voltage_v)
    if charger.max_kw is not None and "max_a" in stated:
        yield "max_kw", "and `max_a` both give the charger's rating. Remove one."
    elif charger.dc and charger.max_kw is None:
        yield "dc", "needs `max_kw`. Add the most that one connector delivers."
    elif rated_a < MIN_CURRENT_A:
        yield (
            "max_kw",
            f"comes to {rated_a} A a phase, less than a car can be offered. Check it, and `phases`.",
        )
    elif rated_a > MAX_CURRENT_A and not charger.dc:
        yield "max_kw", f"comes to {rated_a} A a phase, more than AC charging allows. Add `dc: true`."
    if "efficiency" in stated and not charger.dc:
        yield "efficiency", "applies only to a DC charger. Add `dc: true`, or remove it."
    if charger.fallback_a is not None and charger.fallback_a > rated_a:
        cure = "Lower it, or leave it out to have it worked out."
        yield (
            "fallback_a",
            explained_as(
                f"is {charger.fallback_a} A, above the `max_a` of {rated_a} A. {cure}",
                Text(
                    "The current without the gateway is above the wallbox's maximum of %(amps)g A. "
                    "Lower it, or leave it empty.",
                    amps=rated_a,
                ),
            ),
        )


def _control(charger: ChargerEntry) -> Iterator[Finding]:
    if not charger.controlled and charger.fallback_a is not None:
        yield "fallback_a", "cannot be installed on an uncontrolled charger. Remove it."
    for key in ("password", "security_profile", "quirk_profile", "upstream") if charger.modbus else ():
        if getattr(charger, key) is not None:
            yield key, "applies only to OCPP, but this charger has `modbus`. Remove it."
    if charger.modbus and charger.auto_start:
        yield "auto_start", "applies only to OCPP: a Modbus wallbox starts by itself. Remove it."
    if "auto_start_tag" in charger.model_fields_set and not charger.auto_start:
        yield "auto_start_tag", "has no use without `auto_start: true`. Add that, or remove it."
    if charger.quirks.purpose == "station" and charger.connectors > 1:
        yield "quirks", "has `purpose: station`, which cannot limit connectors one by one. Use `default`."


def _security(charger: ChargerEntry, file: SiteFile) -> Iterator[Finding]:
    profile, tls = charger.security_profile, file.ocpp.tls
    if profile in (1, 2) and charger.password is None:
        yield "security_profile", f"{profile} needs a password. Add `password`."
    if profile in (2, 3) and tls is None:
        yield "security_profile", f"{profile} needs TLS. Add `tls` with `cert` and `key` under `ocpp`."
    elif profile == 3 and tls and tls.client_ca is None:
        yield "security_profile", "3 needs `client_ca` under `ocpp.tls`. Add the chargers' authority."
    if profile == 3 and charger.password is not None:
        yield "password", "is not used with `security_profile: 3`. Remove it."
    if profile != 3 and charger.certificate_name is not None:
        yield "certificate_name", "is checked only with `security_profile: 3`. Add that, or remove it."


def _meter_key(charger: ChargerEntry) -> Iterator[Finding]:
    if charger.meter_key and charger.modbus:
        yield "meter_key", "applies only to OCPP, but this charger has `modbus`. Remove it."
    elif len(charger.meter_key) not in (0, 1, charger.connectors):
        cure = "Give one key for the whole charger, or one for each connector in their order."
        yield (
            "meter_key",
            f"has {len(charger.meter_key)} keys, but `connectors` is {charger.connectors}. {cure}",
        )


def _upstream(charger: ChargerEntry, file: SiteFile) -> Iterator[Finding]:
    if charger.upstream and file.authorization.mode != "upstream":
        yield "upstream", "hands authorization to a backend. Set `authorization: {mode: upstream}`."
    if charger.upstream_password and not charger.upstream:
        yield "upstream_password", "has no use without `upstream`. Add that, or remove it."
