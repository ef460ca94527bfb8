"""The `zaraba` package: its classes, their members and arguments, and the pytest plugin."""

import inspect
import re
import tomllib
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import zaraba
from tests.compatibility.listing import marked

PROTOCOLS = ("__contains__", "__enter__", "__eq__", "__exit__", "__getitem__", "__iter__")
OF_SESSION = ("next_in", "next_out")  # The rest of `Client.session` is the client's own business.


def lines(_folder):
    for name in zaraba.__all__:
        yield from _class(f"zaraba.{name}", getattr(zaraba, name))
    session = zaraba.Client("127.0.0.1:0", "A").session  # It connects only to log on.
    yield from (f"zaraba.Client.session.{name}" for name in OF_SESSION if hasattr(session, name))
    yield from _plugin()


def _class(name, cls):
    yield name
    ours = [cls]  # With its internal bases, whose members are its own to a caller.
    for base in cls.__mro__[1:]:
        if base.__module__.startswith("zaraba.") and base.__name__ not in zaraba.__all__:
            ours.append(base)
        elif base not in (object, BaseException):
            yield f"{name}: is a kind of {base.__name__}"
    if not issubclass(cls, Exception):  # Callers catch those, and make none.
        yield from _arguments(f"{name}()", cls)
    for base in ours:
        # An attribute exists only on an instance, and some instances would write files.
        assigned = re.findall(r"\bself\.([a-z]\w*)(?:: [^=\n]+)? = ", inspect.getsource(base))
        yield from (f"{name}.{attribute}" for attribute in assigned)
        for member, value in vars(base).items():
            if member in PROTOCOLS:
                yield f"{name}.{member}"
            elif member.startswith("_"):
                continue
            elif inspect.isroutine(value):
                yield from _arguments(f"{name}.{member}()", getattr(cls, member))
            else:
                yield f"{name}.{member}"


def _arguments(name, function):
    yield name
    parameters = [
        parameter
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    for place, parameter in enumerate(parameters, 1):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{name} {'*' if parameter.kind is parameter.VAR_POSITIONAL else '**'}"
            continue
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield marked(f"{name} {parameter.name}", parameter.default is parameter.empty)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name} {parameter.name}: in place {place}"
        if parameter.default not in (parameter.empty, None):
            yield f"{name} {parameter.name}: by default {parameter.default!r}"


def _plugin():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    yield from (f"script {name}" for name in project["scripts"])
    yield from (f"extra {name}" for name in project["optional-dependencies"] if name == "nats")
    for module in project["entry-points"]["pytest11"].values():
        plugin, marks = import_module(module), {}
        plugin.pytest_configure(SimpleNamespace(addinivalue_line=marks.__setitem__))
        yield f"pytest mark {marks['markers'].partition('(')[0]}"
        for name, value in vars(plugin).items():
            if "fixture" in type(value).__name__.lower():
                yield f"pytest fixture {name}"
