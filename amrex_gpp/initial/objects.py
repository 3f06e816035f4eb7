"""Registered states placed in the box: centre, velocity and phase applied, and every check made."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from amrex_gpp.initial import limits
from amrex_gpp.initial.contract import Feature, Group, OnProgress, RichShape, Setup, Shape, setup_for
from amrex_gpp.inputs import INITIAL_STATES, Settings
from amrex_gpp.inputs.table import FAMILIES
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.physics.equation import Equation

_MOST_POINTS = 2**21


class InitialObject:
    """One term of a field's initial state: Ψ = shape(d) exp(i (m a v·d + phase)), d = x − centre.

    `flow` is the size of its wavevector along each axis, as far as it is known, and `flow_key` sets it.
    `known_to_be_fast` says that `warnings` already tells of that flow.
    """

    def __init__(
        self,
        setup: Setup,
        shape: Shape,
        field: int,
        velocity: np.ndarray,
        phase: float,
        plug_in: bool = False,
    ) -> None:
        self.field, self.prefix, self.center = field, setup._prefix, setup.center
        self.root_only, self.reach = shape.root_only, shape.reach
        self.whole_root = shape.whole_root if isinstance(shape, RichShape) else None
        self._setup, self._shape, self._phase = setup, shape, phase
        self._wavevector = setup.boson_mass * setup.scale_factor * velocity
        # Ψ[x, y, z] on the product of three evenly spaced arrays of vertex coordinates.
        self.values = LookAhead(self._evaluate, setup.domain) if shape.costly else self._evaluate
        self.features, self.fills_box = self._find_features(), shape.radius is None
        self.flow, self.flow_key = np.abs(self._wavevector), f"{self.prefix}.velocity"
        self._check()
        if plug_in and not (self.root_only or self.known_to_be_fast):
            self._check_own_flow()
        self.warnings, self.notes = tuple(setup._warnings), tuple(setup._notes)

    def seam(self) -> list[int]:
        """Along each axis of a periodic box, the root's first vertex past half a box from the centre."""
        return [int(offsets.argmin()) for offsets in self._root_offsets()]

    def _root_offsets(self) -> list[np.ndarray]:
        domain = self._setup.domain
        return self._offsets(tuple(domain.coordinates(0, np.array([0, 0, 0, *domain.n_cell]))))

    def _probes(self) -> list[np.ndarray]:
        """Unequal counts show up a function that mixes its axes."""
        counts = zip(self._root_offsets(), (16, 12, 8), strict=True)
        return [np.sort(offsets)[:: -(-len(offsets) // n)] for offsets, n in counts]

    def _evaluate(self, *coordinates: np.ndarray) -> np.ndarray:
        offsets = self._offsets(coordinates)
        near = [np.flatnonzero(np.abs(offset) <= self._shape.reach) for offset in offsets]
        size = tuple(map(len, offsets))
        if tuple(map(len, near)) == size and all(size):
            return self._boosted(*offsets)
        values = np.zeros(size, dtype=complex)
        if all(map(len, near)):
            values[np.ix_(*near)] = self._boosted(*map(np.take, offsets, near))
        return values

    def _offsets(self, coordinates: tuple[np.ndarray, ...]) -> list[np.ndarray]:
        domain, center = self._setup.domain, self._setup.center
        return [domain.offset(d, np.asarray(coordinates[d], dtype=float), center[d]) for d in range(3)]

    def placed(self, values: np.ndarray, *coordinates: np.ndarray) -> np.ndarray:
        """Values [x, y, z] of `whole_root`, with the velocity and the phase applied."""
        return self._turned(values, *self._offsets(coordinates))

    def _boosted(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return self._turned(self._sample(x, y, z), x, y, z)

    def _turned(self, values: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        kx, ky, kz = self._wavevector
        plane = np.outer(np.exp(1j * (kx * x + self._phase)), np.exp(1j * ky * y))
        values = values * plane[:, :, None]
        if kz:
            values *= np.exp(1j * kz * z)
        return values

    def _sample(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The state's own function at these offsets, checked."""
        size = (len(x), len(y), len(z))
        values = np.asarray(self._shape.function(*np.ix_(x, y, z)))
        fits = values.ndim in (0, 3) and all(n in (1, m) for n, m in zip(values.shape, size, strict=False))
        if not fits or values.dtype.kind not in "biufc":
            raise self._setup.error(
                "type",
                f"the state's function returned {values.dtype} of shape {values.shape} for {size} points",
                "return numbers in the shape of x + y + z",
            )
        finite = np.isfinite(values)
        values = np.broadcast_to(values, size)
        if not finite.all():
            i, j, k = np.argwhere(~np.isfinite(values))[0]
            raise self._setup.error(
                "type",
                f"the state's function returned {'NaN' if np.isnan(values[i, j, k]) else 'infinity'} "
                f"at ({self._setup.shown_length([x[i], y[j], z[k]], 6)}) from its centre",
                "make it finite everywhere in the box",
            )
        return values

    def _find_features(self) -> tuple[Feature, ...]:
        radius, domain, center = self._shape.radius, self._setup.domain, self._setup.center
        bulk = [] if radius is None else [Feature((0.0, 0.0, 0.0), radius, self._shape.scale or radius)]
        wave = 1 / float(np.linalg.norm(self._wavevector)) if self._wavevector.any() else np.inf
        features = []
        for each in [*bulk, *(self._shape.details if isinstance(self._shape, RichShape) else ())]:
            at = center + each.center
            at = domain.lo + (at - domain.lo) % domain.extent if domain.periodic else at
            features.append(Feature(tuple(at.tolist()), float(each.radius), float(min(each.scale, wave))))
        return tuple(features)

    def _check(self) -> None:
        setup, shape, domain = self._setup, self._shape, self._setup.domain
        if not all(length is None or length > 0 for length in (shape.radius, shape.scale, shape.reach)):
            raise setup.error("type", "the state declares a size that is not positive", "mend its Shape")
        self.known_to_be_fast = limits.check_phase_gradient(setup, "velocity", setup.boost, shape.root_only)
        if shape.scale is not None:
            limits.check_resolved(setup, shape.scale)
        if shape.radius is not None:
            limits.check_fits(setup, shape.radius, self._sample)
        elif self._wavevector.any() or not shape.costly:
            density = np.ones((1, 1, 1)) if self.whole_root else np.abs(self._sample(*self._probes())) ** 2
            if domain.periodic:
                limits.check_seam(setup, self._wavevector, density)

    def _check_own_flow(self) -> None:
        """Between the vertices a function shows a flow that would alias on them."""
        setup, extent = self._setup, min(self._shape.radius or np.inf, self.reach)
        step = setup.finest_spacing / 64
        # The probes stay clear of the box's faces, and of the centre, where a state may be singular.
        ends = [(max(d.min(), -extent), min(d.max(), extent)) for d in self._root_offsets()]
        probes = [low + (high - low) * (np.arange(12) + 0.4) / 12 for low, high in ends]
        flow = limits.probe_flow(self._sample, probes, step, self._wavevector)
        if not np.allclose(flow, self.flow):
            self.flow, self.flow_key = flow, f"{self.prefix}.type"
            self.known_to_be_fast = limits.check_phase_gradient(setup, "type", flow, estimated=True)


def build_objects(
    settings: Settings, domain: Domain, equation: Equation, progress: OnProgress | None = None
) -> list[InitialObject]:
    """The objects of `init.objects`. Raises InputError for any that cannot be made."""
    objects: list[InitialObject] = []
    members = settings.members("init")
    for number, member in enumerate(members):

        def tell(task: str, number: int = number) -> None:
            if progress:
                progress(task, number, len(members))

        tell("making the initial state")
        velocity, phase, name = (settings[f"{member.prefix}.{key}"] for key in ("velocity", "phase", "field"))
        field = 0 if name is None else equation.field_names.index(name)
        setup = setup_for(member.prefix, settings, domain, equation, equation.start_time, tell, field)
        try:
            state = INITIAL_STATES[str(member.kind)](setup, **member.options)
        except (ArithmeticError, np.linalg.LinAlgError) as fault:
            problem = f"the state cannot be computed from these values: {fault!r}"
            raise setup.error("type", problem, "check their exponents and units") from fault
        velocity, plug_in = np.array(velocity), not FAMILIES["init"].has_built_in(member.kind)
        if isinstance(state, Group):
            for shape, offset, own in state.members:
                moved, turn = replace(setup, center=setup.center + offset), phase + own + setup.boost @ offset
                objects.append(InitialObject(moved, shape, field, velocity, turn))
                setup._warnings.clear()
                setup._notes.clear()
            continue
        shape = state if isinstance(state, Shape) else Shape(state)
        if not callable(shape.function):
            problem = f"the state '{member.kind}' returned {type(shape.function).__name__}"
            raise setup.error("type", problem, "return a function of x, y and z, or a Shape")
        objects.append(InitialObject(setup, shape, field, velocity, phase, plug_in))
    return objects


class LookAhead:
    """Evaluates the z planes above those asked for too, up to an eighth of the root's points.

    This serves states where each call reads a file or sums every mode.
    """

    def __init__(self, evaluate: Callable[..., np.ndarray], domain: Domain) -> None:
        self._evaluate, self._domain = evaluate, domain
        self._budget = min(int(domain.shape(0).prod()) // 8, _MOST_POINTS)
        self._axes: list[np.ndarray] = []
        self._block: np.ndarray = np.empty(0)

    def __call__(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        start = self._find(x, y, z)
        if start is None:
            self._release()
            planes = self._extend(x, y, z)
            if len(planes) == len(z):
                return self._evaluate(x, y, z)
            self._block = self._evaluate(x, y, planes)
            self._axes, start = [np.array(x), np.array(y), planes], 0
        values = self._block[:, :, start : start + len(z)].copy()
        if start + len(z) == self._block.shape[2]:
            self._release()
        return values

    def _release(self) -> None:
        self._axes, self._block = [], np.empty(0)

    def _find(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> int | None:
        if not (self._axes and np.array_equal(x, self._axes[0]) and np.array_equal(y, self._axes[1])):
            return None
        planes = self._axes[2]
        tolerance = 1e-9 * (planes[1] - planes[0])
        start = int(np.searchsorted(planes, z[0] - tolerance))
        held = planes[start : start + len(z)]
        return start if len(held) == len(z) and np.abs(held - z).max() <= tolerance else None

    def _extend(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        if len(x) < 2:
            return z
        # The spacing along x tells the level even when there is one plane.
        root = self._domain.spacing(0)
        step = root[2] / 2 ** max(round(np.log2(root[0] / (x[1] - x[0]))), 0)
        to_the_top = round((self._domain.hi[2] - z[-1]) / step) - 1
        count = min(self._budget // (len(x) * len(y)) - len(z), to_the_top)
        return np.concatenate([z, z[-1] + step * np.arange(1, count + 1)])
