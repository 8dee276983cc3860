"""Every call and command line that worked with release 1.0 still binds, and means the same."""

import functools
import gzip
import json

import pytest

import isalsr_fast as isr
from tests.datasets import SAMPLES
from tests.surface import describe_commands, describe_parameters

RELEASED = json.loads(gzip.decompress((SAMPLES / "frozen/1.0/surface.json.gz").read_bytes()))


def breaks(old, new):
    """What a call that suits the old parameters could trip over in the new ones."""
    places = {name: place for place, (name, _, _) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in places:
            yield f"{name} is gone"
            continue
        _, new_kind, new_default = new[places[name]]
        if kind not in ("KEYWORD_ONLY", "VAR_KEYWORD") and places[name] != place:
            yield f"{name} moved"
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} became {new_kind}"
        if default not in (None, new_default):
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_takes_what_it_took(name):
    new = describe_parameters(functools.reduce(getattr, name.split("."), isr))
    old = RELEASED["names"][name]
    assert (old is None) == (new is None)
    assert list(breaks(old or [], new or [])) == []


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, e=0, *, d=3, c=2: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, e=0, b=1, *, c=2: 0, ["b moved"]),
        (lambda a, *, b=1, c=2: 0, ["b became KEYWORD_ONLY"]),
        (lambda a, b=2, *, c=2: 0, ["b has another default"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is new and required"]),
    ],
)
def test_each_kind_of_break_is_seen(changed, expected):
    old = describe_parameters(lambda a, b=1, *, c=2: 0)
    assert list(breaks(old, describe_parameters(changed))) == expected


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_released_command_takes_what_it_took(command):
    old, new = RELEASED["commands"][command], describe_commands()[command]
    for flag, was in old.items():
        now = new[flag]
        assert (now["nargs"], now["default"]) == (was["nargs"], was["default"]), flag
        assert now["choices"] is None or set(was["choices"]) <= set(now["choices"]), flag
    required = [flag for flag in new if new[flag]["required"]]
    assert [flag for flag in required if not old.get(flag, {}).get("required")] == []
