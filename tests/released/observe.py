"""What is observed alike on the release, to record it, and on the present code, to compare."""

import ast
import importlib
import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from pathlib import Path

import amrex_gpp as gpp
from amrex_gpp import analysis, cli, initial

HERE = Path(__file__).resolve().parent
FROZEN, STORED = HERE / "frozen", HERE / "format_1"
STORED_STEP, LAST_STEP = 4, 8


def measure(sim):
    """The diagnostics, and each field's Ψ at three vertices of each level's spacing."""
    probes = []
    for level in range(len(sim.levels)):
        for field in sim.settings["gpp.fields"]:
            psi = sim.sample("psi", level, field=field)
            middle = len(psi) // 2
            for value in psi[middle, middle, middle], psi[middle + 1, middle - 2, middle + 3], psi[2, 5, 3]:
                probes.append([value.real, value.imag])
    return {"diagnostics": sim.diagnostics(), "psi": probes}


def resolve(name):
    """`package.module:name` as `from package.module import name` finds it."""
    module, _, member = name.partition(":")
    namespace = {}
    exec(f"from {module} import {member} as found", namespace)
    return namespace["found"]


def imported_names(script):
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("amrex_gpp"):
            yield from (f"{node.module}:{each.name}" for each in node.names)


def parameters(function):
    """Each as "KIND name" or "KIND name=default"; None for what is no Python function or class."""
    if not (inspect.isroutine(inspect.unwrap(function)) or inspect.isclass(function)):
        return None
    with suppress(ValueError):
        return [
            f"{each.kind.name} {each.name}" + ("" if each.default is each.empty else f"={each.default!r}")
            for each in inspect.signature(function).parameters.values()
        ]
    return None


def live_objects():
    """The objects that a program is handed, wherever their classes are defined."""
    seen = {}

    @gpp.register_initial_state("observed")
    def state(setup):
        seen["initial state's setup"], seen["expansion"] = setup, setup.expansion
        return lambda x, y, z: 1 + 0 * (x + y + z)

    @gpp.register_potential("observed")
    def potential(setup):
        seen["potential's setup"], seen["domain"] = setup, setup.domain
        return lambda x, y, z: 0 * x

    @gpp.register_criterion("observed")
    def criterion(patch):
        seen["patch"] = patch
        return (abs(patch.x - 8) < 1) & (abs(patch.y - 8) < 1) & (abs(patch.z - 8) < 1)

    keys = {"amr.n_cell": [16] * 3, "geometry.prob_hi": [16] * 3, "amr.max_level": 1, "verbose": False}
    keys |= {"cosmology.initial_redshift": 1, "cosmology.hubble": (2 / 3 / 0.3) ** 0.5}
    keys |= {"init.objects": "a", "init.a.type": "observed", "external.potentials": "b"}
    keys |= {"external.b.type": "observed", "amr.refinement_indicators": "c"}
    sim = gpp.Simulation(keys | {"amr.refine.c.criterion": "observed"})
    snapshot = analysis.load(STORED / "two_fields" / "plt00004")
    profile = analysis.radial_profile(snapshot, field="light")
    return seen | {
        "simulation": sim,
        "level": sim.levels[0],
        "box": sim.levels[0].boxes[0],
        "snapshot": snapshot,
        "profile": profile,
        "fit": analysis.fit_soliton(profile),
        "slice": analysis.take_slice(snapshot, pixels=8),
        "spectrum": analysis.power_spectrum(snapshot),
        "soliton": initial.isolated_soliton(central_density=1.0),
        "shape": initial.Shape(abs),
        "world": resolve("amrex_gpp.mesh.parallel:world")(),
        "scripts": importlib.import_module("amrex_gpp.analysis.scripts"),
    }


def members(thing):
    """Public name → its parameters, or None if it is no method. No property is evaluated."""
    found = {}
    for name in dir(thing):
        member = inspect.getattr_static(thing, name)
        if inspect.ismodule(thing) and getattr(member, "__module__", None) != thing.__name__:
            continue
        if not name.startswith("_"):
            is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            found[name] = parameters(getattr(thing, name)) if is_method else None
    return found


def printed(main, *words):
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        main(list(words))
    return text.getvalue()


def flags():
    """The options that each command's --help lists."""
    paper = resolve("amrex_gpp.analysis.paper.command:main")
    return {
        name: sorted(set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", printed(main, "--help"), re.M)))
        for name, main in {"amrex-gpp": cli.main, "paper.py": paper}.items()
    }


def keys():
    """What `amrex-gpp --keys` says of each key. That of a kind is named as in `init.NAME.mass [cloud]`."""
    found = {}
    for group in printed(cli.main, "--keys").split("\n\n"):
        kind = re.match(r"`\w+ = (\w+)`", group)
        for name, facts, meaning in re.findall(r"^(\S+)  \((.*)\)\n((?:    .*\n?)*)", group, re.M):
            type_, default, *unit = facts.split("; ")
            meaning = " ".join(meaning.split())
            choices = re.search(r"One of (.*?)(?:, or a registered name)?\.", meaning)
            bounds = re.findall(r"(above|at least|at most) (-?[\d.e+-]*\d)", meaning.partition("Must be")[2])
            found[name + (f" [{kind[1]}]" if kind else "")] = {
                "type": type_,
                "default": default.removeprefix("default "),
                "unit": unit[0].removesuffix(" in physical units") if unit else None,
                "choices": choices[1].split(", ") if choices else [],
                "bounds": {word: float(value) for word, value in bounds},
            }
    return found
