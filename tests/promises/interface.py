"""The public interface as a list of facts, one to a line. A later release may add facts and never drop one.

`python -m tests.promises.interface` prints those of the checkout that it is run in.
"""

import dataclasses
import functools
import inspect
import json
import shlex

import click
from click.testing import CliRunner

import ucarepy
from tests.studies import FIXTURES
from ucarepy.cli.main import main

RUNS = [
    "gof histories.inp --details --resamples 19 --permutations 19",
    "gof sites.inp --details",
    "inspect histories.inp --details",
    "fit histories.inp --phi ~group+new --p ~time --transients --trap additive --heterogeneity normal",
    "fit histories.inp --trap proportional --heterogeneity proportional --c-hat 1.5",
    "closed closed.inp",
    "emigration captures.csv --plots plots.geojson --resamples 20",
    "power --like histories.inp --replicates 2",
    "gof histories.inp --release --details",
    "gof sites.inp --resamples 19",
    "fit sites.inp --select-occasions 1-4 --psi ~1 --details",
    "fit sites.inp --select-occasions 1-4 --psi ~1 --memory",
    "fit histories.inp --select-occasions 1-5 --phi ~1 --gof --resamples 19 --jobs 1 --details",
    "fit histories.inp --select-occasions 1-5 --initial-ages 0,1 --phi ~I(Age>=1) --tau ~group",
    "fit captures.csv --id id --occasion occasion --phi ~scale(x) --details",
    "inspect ringing.csv --id ring --date date --period year --by age",
    "closed closed.inp --p ~Time+c --gof --resamples 19 --jobs 1 --details",
    "abundance histories.inp --select-occasions 1-4 --phi ~1 --details",
]
NAMING_KEYS = ("test", "parameter", "model", "method", "status", "kernel")


def command_facts():
    context = click.Context(main)
    for name in main.list_commands(context):
        parameters = main.get_command(context, name).params
        yield f"{name} requires {[p.opts[-1] for p in parameters if p.required]}"
        for parameter in parameters:
            takes = "no value" if getattr(parameter, "is_flag", False) else "a value"
            for flag in [*parameter.opts, *parameter.secondary_opts]:
                yield f"{name} {flag} takes {takes}"
                if parameter.multiple or parameter.nargs == -1:
                    yield f"{name} {flag} may be repeated"
                if type(parameter.default) in (int, float, str):
                    yield f"{name} {flag} is {parameter.default} by default"
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"{name} {flag} accepts {choice}"


def signature_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} requires {[p.name for p in parameters if p.default is p.empty]}"
    for place, parameter in enumerate(parameters):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name} takes {parameter.name}{default}"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} in place {place}"


def object_facts(name, value):
    """What an object offers, and in turn what the package's objects inside it offer."""
    if isinstance(value, tuple | list):
        for item in value[:1]:
            yield from object_facts(f"{name}[]", item)
    elif type(value).__module__.startswith("ucarepy"):
        for attribute in dir(value):
            if not attribute.startswith("_") and not hasattr(Exception, attribute):
                member = getattr(value, attribute)
                yield f"{name} has {attribute}"
                if inspect.ismethod(member):
                    yield from signature_facts(f"{name}.{attribute}", member)
                elif attribute != "histories":
                    yield from object_facts(f"{name}.{attribute}", member)


def python_facts():
    for name in ucarepy.__all__:
        yield f"ucarepy has {name}"
        if inspect.isfunction(value := getattr(ucarepy, name)) or name in ("Design", "InputError"):
            yield from signature_facts(name, value)
    histories = ucarepy.read(FIXTURES / "histories.inp")
    objects = [
        histories,
        ucarepy.Design(),
        ucarepy.InputError("cause"),
        ucarepy.inspect(histories),
        ucarepy.gof(histories),
        ucarepy.fit(histories, transients=True),
        ucarepy.closed(FIXTURES / "closed.inp"),
        ucarepy.emigration(FIXTURES / "captures.csv", plots=FIXTURES / "plots.geojson", resamples=20),
        ucarepy.power("C1", replicates=2),
        ucarepy.gof(histories, only="cjs", release=True),
        ucarepy.fit(ucarepy.read(FIXTURES / "sites.inp").select_occasions("1-4"), psi="~1"),
        ucarepy.fit(
            histories.select_occasions("1-5"), phi="~Age", initial_ages=[0, 1], gof=True, resamples=19
        ),
        ucarepy.closed(FIXTURES / "closed.inp", p="~c", gof=True, resamples=19),
        ucarepy.abundance(histories.select_occasions("1-4"), phi="~1"),
    ]
    for value in objects:
        yield from object_facts(type(value).__name__, value)
    yield f"Histories.to_frame gives {list(histories.to_frame().columns)}"
    yield f"Design is a dataclass: {dataclasses.is_dataclass(ucarepy.Design)}"
    yield f"InputError is a ValueError: {issubclass(ucarepy.InputError, ValueError)}"


def key_facts(path, value):
    """Every key of a JSON value, with the type of what it holds."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield f"{path} has {key}"
            yield from key_facts(f"{path}.{key}", member)
            if key in NAMING_KEYS and member is not None:
                yield f"{path}.{key} may be {member}"
    elif isinstance(value, list):
        for member in value:
            yield from key_facts(f"{path}[]", member)
    elif value is not None:
        yield f"{path} is {'number' if type(value) in (int, float) else type(value).__name__}"


def output_of(run, kind):
    words = [str(FIXTURES / word) if (FIXTURES / word).is_file() else word for word in shlex.split(run)]
    return CliRunner().invoke(main, [*words, "--format", kind], catch_exceptions=False).stdout


def output_facts():
    for run in RUNS:
        command = run.split()[0]
        yield from key_facts(f"JSON of {command}: ", json.loads(output_of(run, "json")))
        for place, column in enumerate(output_of(run, "csv").splitlines()[0].split(",")):
            yield f"CSV of {command} has {column} in place {place}"


@functools.cache
def facts():
    return {*command_facts(), *python_facts(), *output_facts()}


if __name__ == "__main__":
    print("\n".join(sorted(facts())))
