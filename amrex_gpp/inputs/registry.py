"""Stencils, criteria, initial states and the like by name: ours, a script's, or another package's."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeVar

from amrex_gpp.inputs.errors import BadValue, InputError, choose_from, quote

Function = TypeVar("Function", bound=Callable[..., Any])


class Registry:
    """Functions by name, in any letter case. Built-in names are valid before their modules are imported.

    A plug-in may not take a `built_in` name, but may take a `newer` one, which existing plug-ins may use
    already. `taken` holds the newer names that have gone to plug-ins.
    """

    def __init__(
        self, noun: str, entry_point_group: str, built_in: tuple[str, ...], newer: tuple[str, ...] = ()
    ) -> None:
        self._noun, self._group, self.built_in = noun, entry_point_group, (*built_in, *newer)
        self._newer, self.taken = newer, set[str]()
        self._functions: dict[str, Callable[..., Any]] = {}

    def names(self) -> tuple[str, ...]:
        """The built-in names and those registered so far."""
        return tuple(dict.fromkeys([*self.built_in, *self._functions]))

    def __getitem__(self, name: str) -> Callable[..., Any]:
        try:
            name = self.resolve(name)
        except BadValue as fault:
            raise InputError(f"{fault.problem}. {fault.cure}") from fault.__cause__
        if name not in self._functions:
            raise LookupError(f"the module that defines the built-in {self._noun} {name} is not imported")
        return self._functions[name]

    def __contains__(self, name: str) -> bool:
        return self._registered(name) is not None

    def register(self, name: str) -> Callable[[Function], Function]:
        if (
            not isinstance(name, str)
            or not re.fullmatch(r"\w[\w-]*", name)
            or name.lower() in ("auto", "none")
        ):
            raise ValueError(f'the {self._noun} needs its own one-word name, as in @register_...("name")')

        def decorator(function: Function) -> Function:
            known = self._registered(name) or name
            is_ours = (getattr(function, "__module__", None) or "").startswith("amrex_gpp.")
            if known in self._newer and not is_ours:
                self.taken.add(known)
            elif known in self.taken:
                return function
            elif known in self.built_in and not is_ours:
                raise ValueError(f"{known} is a built-in {self._noun}. Register yours under another name.")
            self._functions[known] = function
            return function

        return decorator

    def _registered(self, name: str) -> str | None:
        return next((known for known in self.names() if known.lower() == name.lower()), None)

    def resolve(self, name: str) -> str:
        """The name as it was registered, loading its entry point if need be."""
        known = self._registered(name)
        if known and (known in self.taken or known not in self._newer):
            return known
        from importlib.metadata import entry_points

        points = entry_points(group=self._group)
        for point in points:
            if point.name.lower() == name.lower():
                try:
                    loaded = point.load()
                    registered_itself = known in self.taken if known else name in self
                    if callable(loaded) and not registered_itself:
                        self.register(point.name)(loaded)
                except Exception as error:
                    problem = f"the {self._noun} {point.name} ({point.value}) failed to load: {error!r}"
                    raise BadValue(problem, "Repair or reinstall its package") from error
                if known := self._registered(name):
                    return known
                problem = f"the entry point {point.value} does not register the {self._noun} {point.name}"
                raise BadValue(problem, "Point it at the function")
        if known:
            return known
        offered = dict.fromkeys([*self.names(), *(point.name for point in points)])
        raise BadValue(f"{quote(name)} is not a known {self._noun}", choose_from(name, offered))


STENCILS = Registry("stencil", "amrex_gpp.stencils", ("fd4", "fd6", "fd8"))
CRITERIA = Registry(
    "criterion",
    "amrex_gpp.criteria",
    ("potential", "truncation", "phase", "field", "box"),
    newer=("particles", "point_masses"),
)
INITIAL_STATES = Registry(
    "initial state",
    "amrex_gpp.initial_states",
    ("soliton", "vortex", "cloud", "gaussian", "file", "uniform", "spectrum", "density_phase"),
    newer=("halo", "solitons", "gamer", "music"),
)
POTENTIALS = Registry("potential", "amrex_gpp.potentials", ("harmonic", "plummer"), newer=("nfw",))
# The protocols of these are not yet a promise to other packages.
PARTICLE_SOURCES = Registry(
    "source of particles", "amrex_gpp.particle_sources", ("file", "plummer", "disc", "spectrum")
)
INTEGRATORS = Registry("integrator", "amrex_gpp.integrators", ("rk4", "split2", "split4"))
FORCES = Registry("force", "amrex_gpp.forces", ())
COMPONENTS = Registry("component", "amrex_gpp.components", ())


def register_stencil(name: str) -> Callable[[Function], Function]:
    """Return a decorator that makes a finite-difference Laplacian available as `gpp.stencil = name`.

    The decorated function takes no arguments. It returns the weights of h² f″ along one axis, where h is the
    spacing: either the whole symmetric row, such as `(1, -2, 1)`, or its centre and one side.
    """
    return STENCILS.register(name)


def register_criterion(name: str) -> Callable[[Function], Function]:
    """Return a decorator that makes a refinement criterion available as `amr.refine.NAME.criterion = name`.

    The decorated function takes a `Patch`, which is one box of one level. It returns booleans that are true
    at the vertices to refine. Its keyword-only parameters become the keys `amr.refine.NAME.KEY`.
    """
    return CRITERIA.register(name)


def register_initial_state(name: str) -> Callable[[Function], Function]:
    """Return a decorator that makes an initial state available as `init.NAME.type = name`.

    The decorated function takes a `Setup`. It returns ψ as a function of the offsets `(x, y, z)` from the
    object's centre, or a `Shape` that holds such a function. Its keyword-only parameters become the keys
    `init.NAME.KEY`.
    """
    return INITIAL_STATES.register(name)


def register_potential(name: str) -> Callable[[Function], Function]:
    """Return a decorator that makes an external potential available as `external.NAME.type = name`.

    The decorated function takes a `PotentialSetup`. It returns the potential per unit mass as a function of
    the coordinates `(x, y, z)`, or of `(x, y, z, t)` if it varies in time. Its keyword-only parameters
    become the keys `external.NAME.KEY`.
    """
    return POTENTIALS.register(name)
