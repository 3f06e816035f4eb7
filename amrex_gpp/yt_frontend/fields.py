"""The stored variables with their units, and the derived ones that a plotfile lacks."""

from __future__ import annotations

from typing import Any

import numpy as np
from yt.fields.derived_field import ValidateSpatial
from yt.fields.field_detector import FieldDetector
from yt.fields.field_info_container import FieldInfoContainer

from amrex_gpp.output.plot_madelung import (
    DERIVED,
    Flow,
    Variable,
    derived_variables,
    state_variables,
    variable_name,
)
from amrex_gpp.output.plot_stencils import along, lagrange_matrix

_DENSITY = "code_mass/code_length**3"
_AMPLITUDE = "code_mass**(1/2)/code_length**(3/2)"
_KINDS = DERIVED | {
    "density": "density",
    "psi_real": "amplitude",
    "psi_imag": "amplitude",
    "potential": "specific_energy",
}
_UNITS = {
    "density": _DENSITY,
    "amplitude": _AMPLITUDE,
    "angle": "",
    "velocity": "code_velocity",
    "specific_energy": "code_velocity**2",
    "energy_density": f"{_DENSITY}*code_velocity**2",
}
_STENCIL_POINTS = 7


class GPPFieldInfo(FieldInfoContainer):
    def __init__(self, ds: Any, field_list: list[tuple[str, str]], slice_info: Any = None) -> None:
        fields = ds.metadata["fields"]
        self._variables = state_variables(fields) | derived_variables(fields)
        self.known_other_fields: tuple[Any, ...] = tuple(
            (name, (_UNITS[_KINDS[quantity]], [], None)) for name, (quantity, _) in self._variables.items()
        )
        super().__init__(ds, field_list, slice_info)

    def setup_fluid_fields(self) -> None:
        for name, variable in self._variables.items():
            if ("boxlib", name) in self.field_list:
                self.alias(("gas", name), ("boxlib", name), units=self._shown_units(variable))
                self["gas", name].take_log = variable[0] == "density"
            elif variable[0] in DERIVED:
                self._add_derived(name, variable)

    def _shown_units(self, variable: Variable) -> str:
        kind = _KINDS[variable[0]]
        system = self.ds.unit_system
        speed = "km/s" if system.name == "galactic" else system["velocity"]
        density = system["density"]
        return {
            "density": f"{density}",
            "amplitude": f"({density})**(1/2)",
            "angle": "",
            "velocity": f"{speed}",
            "specific_energy": f"({speed})**2",
            "energy_density": f"({density})*({speed})**2",
        }[kind]

    def _add_derived(self, name: str, variable: Variable) -> None:
        def derive(field: Any, data: Any) -> Any:
            return data.ds.arr(_flow(data)[variable], _UNITS[_KINDS[variable[0]]]).reshape(_shape(data))

        self.add_field(
            ("gas", name),
            function=derive,
            sampling_type="cell",
            units=self._shown_units(variable),
            take_log=False,
            validators=[ValidateSpatial(0)],
        )

    def load_all_plugins(self, ftype: str | None = "gas") -> None:
        # yt's own kinetic_energy_density, ½ρv², would otherwise replace ours.
        ours = {name: self[name] for name in self if name[0] == "gas" and name[1] in self._variables}
        super().load_all_plugins(ftype)
        self.update(ours)


def _shape(data: Any) -> tuple[int, ...]:
    return data["index", "ones"].shape


def _flow(data: Any) -> Flow:
    """Differences stay inside each box, one-sided at its faces: yt's ghost cells are only linear."""
    about = data.ds.metadata
    fields = about["fields"]

    def stored(quantity: str, field: int | None) -> np.ndarray:
        values = data["boxlib", variable_name(quantity, fields, field)].to_value(_UNITS[_KINDS[quantity]])
        # The detector, which only records what is asked for, may give a flat array.
        return np.atleast_3d(values) if isinstance(data, FieldDetector) else values

    psi = np.array([stored("psi_real", f) + 1j * stored("psi_imag", f) for f in range(len(fields))])
    spacing = np.asarray(data.dds)

    def derivative(axis: int, order: int) -> np.ndarray:
        points = psi.shape[1 + axis]
        matrix = lagrange_matrix(points, 0.0, points, _STENCIL_POINTS, order) / spacing[axis] ** order
        return along(matrix, psi, 2 - axis)

    return Flow(psi, derivative, lambda: stored("potential", None), float(spacing.min()), about)
