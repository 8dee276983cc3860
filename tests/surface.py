"""The public surface: every name, and every flag of the commands.

`python tests/surface.py` prints that of the package on the path, as tests/data/frozen keeps it.
"""

import argparse
import functools
import importlib
import inspect
import json
from pathlib import Path

import isalsr_fast as isr
from isalsr_fast._cli.supervisor import _make_parser


def is_property(value):
    return isinstance(value, property | functools.cached_property)


def members_of(cls):
    """The public methods and properties that we wrote, inherited ones included."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("isalsr_fast")]
    members = {name: value for base in ours for name, value in vars(base).items()}
    # scikit-learn puts methods of its own into each estimator's class.
    theirs = {name for name, value in members.items() if "sklearn" in type(value).__module__}
    names = sorted(name for name in members.keys() - theirs if not name.startswith("_"))
    return {name: getattr(cls, name) for name in names}


def public_names():
    """Every public object by its dotted name. Those of a class follow it."""
    package = Path(isr.__file__).parent
    found = {name: getattr(isr, name) for name in isr.__all__}
    for path in sorted([*package.glob("[!_]*.py"), *package.glob("interop/[!_]*.py")]):
        short = ".".join(path.relative_to(package).with_suffix("").parts)
        module = importlib.import_module(f"isalsr_fast.{short}")
        found |= {f"{short}.{name}": getattr(module, name) for name in module.__all__}
    for name, value in list(found.items()):
        if inspect.isclass(value):
            found |= {f"{name}.{member}": part for member, part in members_of(value).items()}
    return found


def signature_of(value):
    """None for what is not called, and for an exception that takes what its base does."""
    if not callable(value):
        return None
    if inspect.isclass(value) and issubclass(value, Exception) and "__init__" not in vars(value):
        return None
    return inspect.signature(value)


def describe_parameters(value):
    signature = signature_of(value)
    return signature and [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in signature.parameters.values()
    ]


def describe_flags(parser):
    """A positional argument goes by its place."""
    places = iter(range(len(parser._actions)))
    return {
        name: {
            "nargs": action.nargs,
            "default": repr(action.default),
            "required": action.required,
            "choices": action.choices and list(action.choices),
        }
        for action in parser._actions
        for name in action.option_strings or [f"positional {next(places)}"]
    }


def describe_commands():
    parser = _make_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    parsers = {"isalsr-fast": parser, **commands.choices}
    return {name: describe_flags(one) for name, one in parsers.items()}


if __name__ == "__main__":
    names = {name: describe_parameters(value) for name, value in public_names().items()}
    print(json.dumps({"names": names, "commands": describe_commands()}))
