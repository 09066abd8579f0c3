"""All that programs may rely on, one name a line. `python -m tests.compatibility.surface` records what is new."""

import dataclasses
import inspect
from pathlib import Path

import typer

import ampgate
import ampgate.testing
from ampgate.cli import app
from gateway.control.sharing.policies import policies
from gateway.pool.settings import PoolFile
from gateway.site.model import SiteFile
from gateway.site.reading.keys import shapes
from gateway.web.app import create_app
from simulators.studies.fast.scenario import Scenario
from simulators.studies.pools.pool_file import PoolScenario

RECORD = Path(__file__).with_name("surface.txt")


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [own for own in command.params if own.param_type_name == "argument"]
        yield " ".join(["ampgate", name, *(f"<{n}>" for n, own in enumerate(arguments, 1) if own.required)])
        for own in command.params:
            yield from (
                f"ampgate {name} {flag}" for flag in (*own.opts, *own.secondary_opts) if own not in arguments
            )


def routes():
    document = create_app(None, None, None).openapi()
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            yield " ".join(
                [
                    method.upper(),
                    path,
                    *(
                        f"?{p['name']}"
                        for p in route.get("parameters", ())
                        if p["in"] == "query" and p["required"]
                    ),
                ]
            )
            yield from (
                f"{method.upper()} {path} ?{p['name']}"
                for p in route.get("parameters", ())
                if p["in"] == "query"
            )
    for name, schema in document["components"]["schemas"].items():
        yield from (f"field {name}.{field}" for field in schema.get("properties", ()))


def parameters(name, function):
    """A new one with a default changes no line."""
    found = list(inspect.signature(function).parameters.values())
    yield f"{name}({', '.join(own.name for own in found if own.default is own.empty)})"
    for place, own in enumerate(found):
        if own.default is not own.empty:
            yield f"{name} {'' if own.kind is own.KEYWORD_ONLY else f'#{place} '}{own.name}={own.default!r}"


def python_names():
    for module in (ampgate, ampgate.testing):
        for name in module.__all__:
            thing, name = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(thing):
                yield from parameters(name, thing)
                continue
            yield name
            fields = (
                {own.name: None for own in dataclasses.fields(thing)}
                if dataclasses.is_dataclass(thing)
                else {}
            )
            for key, member in (fields | dict(vars(thing))).items():
                if not key.startswith("_"):
                    yield from (
                        parameters(f"{name}.{key}", member)
                        if inspect.isfunction(member)
                        else [f"{name}.{key}"]
                    )


def keys(model, path):
    for key, shape in shapes(model).items():
        yield f"{path}{key}"
        if shape.is_section:
            yield from keys(shape.kind, f"{path}{key}.")


def present():
    files = {"site": SiteFile, "pool": PoolFile, "scenario": Scenario, "flex": PoolScenario}
    in_files = (key for name, model in files.items() for key in keys(model, f"{name} file: "))
    return {*commands(), *routes(), *python_names(), *in_files, *(f"policy {name}" for name in policies())}


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | present())))
