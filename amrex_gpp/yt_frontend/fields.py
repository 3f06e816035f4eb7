"""The stored variables with their units, and the derived ones that a plotfile lacks."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from yt.fields.derived_field import ValidateGridType
from yt.fields.field_detector import FieldDetector
from yt.fields.field_info_container import FieldInfoContainer

from amrex_gpp.output.plot_stencils import along, lagrange_matrix
from amrex_gpp.physics import madelung
from amrex_gpp.physics.madelung import DERIVED, Flow, Variable, variable_name

_KINDS = dict(
    DERIVED, density="density", psi_real="amplitude", psi_imag="amplitude", potential="specific_energy"
)
_UNITS = {
    "density": "{density}",
    "amplitude": "({density})**(1/2)",
    "angle": "",
    "velocity": "{speed}",
    "specific_energy": "({speed})**2",
    "energy_density": "({density})*({speed})**2",
}
# A particle's fields that are shown in the units of the mesh's variable of the same name.
_LIKE_VARIABLES = ("velocity_x", "velocity_y", "velocity_z", "potential")
_REACH = 4
# km/s as one symbol. unyt cannot take the mean of an array whose unit has both km and kpc in it.
KM_S = "km_s"


class GPPFieldInfo(FieldInfoContainer):
    known_particle_fields: tuple[Any, ...] = (
        *((f"particle_position_{axis}", ("code_length", [], None)) for axis in "xyz"),
        *((f"particle_velocity_{axis}", ("code_velocity", [], None)) for axis in "xyz"),
        ("particle_mass", ("code_mass", [], None)),
        ("particle_potential", ("code_velocity**2", [], None)),
        ("particle_index", ("", [], None)),
    )

    def __init__(self, ds: Any, field_list: list[tuple[str, str]], slice_info: Any = None) -> None:
        fields = ds.metadata["fields"]
        self._variables = madelung.state_variables(fields) | madelung.derived_variables(fields)
        self.known_other_fields: tuple[Any, ...] = tuple(
            (name, (_code_units(quantity), [], None)) for name, (quantity, _) in self._variables.items()
        )
        super().__init__(ds, field_list, slice_info)

    def setup_fluid_fields(self) -> None:
        for name, variable in self._variables.items():
            if variable[0] == "phase" and set(_parts(self.ds, variable[1])) <= set(self.field_list):
                self._add_phase(name, variable[1])
            elif ("boxlib", name) in self.field_list:
                self.alias(("gas", name), ("boxlib", name), units=self._shown_units(variable))
                self["gas", name].take_log = variable[0] == "density"
            elif variable[0] in DERIVED:
                self._add_derived(name, variable)

    def setup_particle_fields(self, ptype: str, *args: Any, **kwargs: Any) -> None:
        super().setup_particle_fields(ptype, *args, **kwargs)
        shown = {f"particle_{name}": self._shown_units((name, None)) for name in _LIKE_VARIABLES}
        for name, units in {**shown, "particle_mass": str(self.ds.unit_system["mass"])}.items():
            if (ptype, name) in self.field_list:
                self[ptype, name].output_units = units
                self[ptype, name].take_log = name == "particle_mass"

    def _shown_units(self, variable: Variable) -> str:
        kind = _KINDS[variable[0]]
        system = self.ds.unit_system
        speed = system["velocity"]
        if system.name == "galactic":
            speed = KM_S if kind == "energy_density" else "km/s"
        return _UNITS[kind].format(density=system["density"], speed=speed)

    def _add_phase(self, name: str, index: int | None) -> None:
        """From Ψ on the container's own cells: a mean of phases is wrong across the cut at ±π."""

        def derive(field: Any, data: Any) -> Any:
            real, imaginary = (data[part].d for part in _parts(data.ds, index))
            return data.ds.arr(np.arctan2(imaginary, real), "")

        self.add_field(("gas", name), function=derive, sampling_type="cell", units="", take_log=False)

    def _add_derived(self, name: str, variable: Variable) -> None:
        """It is found on the file's own boxes, and yt then resamples it like a stored variable."""

        def derive(field: Any, data: Any) -> Any:
            is_a_trial = isinstance(data, FieldDetector)
            values = _dependencies(data, variable) if is_a_trial else _flow(data)[variable]
            return data.ds.arr(values, _code_units(variable[0]))

        units, validators = self._shown_units(variable), [ValidateGridType()]
        self.add_field(("gas", name), derive, "cell", units=units, take_log=False, validators=validators)

    def load_all_plugins(self, ftype: str | None = "gas") -> None:
        # yt's own kinetic_energy_density, ½ρv², would otherwise replace ours.
        ours = {name: self[name] for name in self if name[0] == "gas" and name[1] in self._variables}
        super().load_all_plugins(ftype)
        self.update(ours)


def _code_units(quantity: str) -> str:
    return _UNITS[_KINDS[quantity]].format(density="code_mass/code_length**3", speed="code_velocity")


def _parts(ds: Any, field: int | None) -> list[tuple[str, str]]:
    names = ds.metadata["fields"]
    return [("boxlib", variable_name(part, names, field)) for part in ("psi_real", "psi_imag")]


def _dependencies(detector: Any, variable: Variable) -> np.ndarray:
    """Ask for what a variable needs, so that yt offers it only if the file has all of that."""
    fields = range(len(detector.ds.metadata["fields"]))
    needed = [part for field in fields for part in _parts(detector.ds, field)]
    if variable[0] in ("potential_energy_density", "total_energy_density"):
        needed.append(("boxlib", "potential"))
    return np.sum([detector[each].d for each in needed], axis=0)


def _flow(grid: Any) -> Flow:
    """By centred differences. Ψ round the box is from our own reader, as yt's ghost cells are only linear."""
    snapshot, start = grid.ds.snapshot, grid.get_global_startindex()
    cells = list(map(np.arange, start, start + grid.ActiveDimensions))
    names = [snapshot.name_of("psi", field) for field in snapshot.metadata["fields"]]
    spacing = snapshot.spacing(grid.Level)

    @functools.cache
    def psi(grown_axis: int | None = None) -> np.ndarray:
        indices = [
            np.arange(each[0] - _REACH, each[-1] + 1 + _REACH) if axis == grown_axis else each
            for axis, each in enumerate(cells)
        ]
        return np.array([snapshot.at_points(name, grid.Level, indices) for name in names])

    def derivative(axis: int, order: int) -> np.ndarray:
        count = len(cells[axis])
        matrix = lagrange_matrix(count + 2 * _REACH, _REACH, count, 2 * _REACH + 1, order)
        return along(matrix / spacing[axis] ** order, psi(axis), 2 - axis)

    def potential() -> np.ndarray:
        return snapshot.at_points("potential", grid.Level, cells)

    return Flow(psi(), derivative, potential, float(spacing.min()), snapshot.metadata)
