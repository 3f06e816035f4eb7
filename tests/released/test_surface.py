"""Every name, argument, key and flag in surface.json is still there."""

import json
import math

import pytest
from released import observe

RELEASE = json.loads((observe.HERE / "surface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# Members of a recorded object that the release neither documented nor used in a script.
INTERNAL = {"world": {"machines"}}


def refusals(old, new):
    """Why a call that the parameters `old` took could fail or mean something else with `new`."""
    if old is None:
        return []
    if new is None:
        return ["is no longer a function"]
    old, new = (
        [(*each.partition("=")[0].split(), each.partition("=")[2]) for each in it] for it in (old, new)
    )
    found = []
    for place, (kind, name, default) in enumerate(old):
        if kind.startswith("VAR_"):
            same = [each for each in new if each[0] == kind]
        elif kind in POSITIONAL:
            same = [
                each
                for each in new[place : place + 1]
                if each[:2] == (kind, name) or (kind == "POSITIONAL_ONLY" and each[0] in POSITIONAL)
            ]
        else:
            same = [each for each in new if each[1] == name and each[0] != "POSITIONAL_ONLY"]
        if not same:
            found.append(f"{name} has gone or moved")
        elif default and same[0][2] != default:
            found.append(f"{name} no longer defaults to {default}")
    known = {name for _, name, _ in old}
    needed = [name for kind, name, default in new if not default and not kind.startswith("VAR_")]
    return found + [f"{name} is new and required" for name in needed if name not in known]


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (lambda a, b=1, d=0, *, c=2: 0, True),
        (lambda a=0, b=1, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda x, b=1, *, c=2: 0, False),
        (lambda a, b=3, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_the_comparison_tells_an_extension_from_a_break(new, accepted):
    old = observe.parameters(lambda a, b=1, *, c=2: 0)
    assert (not refusals(old, observe.parameters(new))) == accepted


@pytest.mark.parametrize("name", RELEASE["names"])
def test_a_name_is_imported_and_takes_the_old_arguments(name):
    assert refusals(RELEASE["names"][name], observe.parameters(observe.resolve(name))) == []


def test_the_objects_keep_their_members_and_arguments(own_registries):
    objects, broken = observe.live_objects(), []
    for label, old in RELEASE["objects"].items():
        new = observe.members(objects[label])
        for name in sorted(old.keys() - INTERNAL.get(label, set())):
            why = refusals(old[name], new[name]) if name in new else ["has gone"]
            broken += [f"{label}.{name}: {each}" for each in why]
    assert broken == []


def test_the_unit_of_speed():
    assert observe.resolve("amrex_gpp.inputs.units:KM_PER_S") == pytest.approx(1.02271e-3, rel=1e-5)


def test_the_flags():
    now = observe.flags()
    assert [
        flag for command, old in RELEASE["flags"].items() for flag in old if flag not in now[command]
    ] == []


def interval(bounds):
    low = (
        math.nextafter(bounds["above"], math.inf) if "above" in bounds else bounds.get("at least", -math.inf)
    )
    return low, bounds.get("at most", math.inf)


def test_each_key_takes_what_it_took_and_means_the_same():
    now, broken = observe.keys(), []
    for name, old in RELEASE["keys"].items():
        if name not in now:
            broken.append(f"{name} has gone")
            continue
        new = now[name]
        (low, high), (old_low, old_high) = interval(new["bounds"]), interval(old["bounds"])
        kept = {
            "type": new["type"] == old["type"],
            "unit": new["unit"] == old["unit"],
            "default": old["default"] in ("required", new["default"]) or new["default"] == "auto",
            "choices": set(old["choices"]) <= set(new["choices"]),
            "bounds": low <= old_low and old_high <= high,
        }
        broken += [f"{name}: {fact} {old[fact]} is now {new[fact]}" for fact in kept if not kept[fact]]
    assert broken == []


def test_no_new_key_is_required_of_an_old_file():
    def group(name):
        return name.rpartition(".")[0] if "NAME" in name else "", name.partition(" ")[2]

    old_groups = set(map(group, RELEASE["keys"]))
    required = {name for name, key in observe.keys().items() if key["default"] == "required"}
    assert {name for name in required if group(name) in old_groups} <= RELEASE["keys"].keys()
