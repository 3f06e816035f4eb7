"""A plotfile's parameters, units and cosmology, in yt's terms."""

from __future__ import annotations

import re
from functools import cached_property
from pathlib import Path
from typing import Any

from yt.frontends.amrex.data_structures import AMReXDataset
from yt.funcs import setdefaultattr
from yt.units import YTQuantity, dimensions

from amrex_gpp.inputs.units import KM_PER_S
from amrex_gpp.snapshots.formats import plotfile_metadata, read_plotfile
from amrex_gpp.snapshots.snapshot import Snapshot
from amrex_gpp.yt_frontend.containers import CONTAINERS
from amrex_gpp.yt_frontend.fields import KM_S, GPPFieldInfo
from amrex_gpp.yt_frontend.particles import EveryParticle, Hierarchy

# 100 km/s/Mpc in 1/Myr.
_HUBBLE_UNIT = 0.1 * KM_PER_S
_CGS = {"length": "cm", "mass": "g", "time": "s", "velocity": "cm/s"}


class GPPDataset(AMReXDataset):
    """`parameters` has every key of the run, and `metadata` all that the plotfile says about it."""

    _field_info_class = GPPFieldInfo
    _index_class = Hierarchy
    _subtype_keyword = "amrex-gpp plotfile"

    def __init__(self, output_dir: str, *args: Any, unit_system: str | None = None, **kwargs: Any) -> None:
        self.metadata = plotfile_metadata(Path(output_dir).expanduser())
        # Code units stay cgs, as without this frontend, so that the same script gives the same numbers.
        default = "galactic" if self.metadata["units"] else "cgs"
        super().__init__(output_dir, *args, unit_system=unit_system or default, **kwargs)

    def _parse_parameter_file(self) -> None:
        super()._parse_parameter_file()
        parameters = self.metadata["parameters"]
        self.parameters.update(parameters)
        if "species" in self.metadata:
            # yt lists them in the directory's order, which differs from one file to the next.
            self.particle_types = self.particle_types_raw = tuple(self.metadata["species"])
        if self.metadata["units"] and parameters["cosmology.initial_redshift"] is not None:
            self.cosmological_simulation = 1
            self.current_redshift = 1 / self.metadata["scale_factor"] - 1
            self.omega_matter = parameters["cosmology.omega_matter"]
            self.omega_lambda = 1 - self.omega_matter
            self.hubble_constant = parameters["cosmology.hubble"] / _HUBBLE_UNIT

    def _set_code_unit_attributes(self) -> None:
        """Of length, time and velocity, one that is not overridden follows from the other two."""
        names, given = self.metadata["units"] or _CGS, self.units_override
        length, time, velocity = (
            _at_redshift_0(given[key]).to_value(names[name]) if (key := f"{name}_unit") in given else 1.0
            for name in ("length", "time", "velocity")
        )
        if "velocity_unit" in given and "time_unit" not in given:
            time = length / velocity
        elif "velocity_unit" in given:
            length = velocity * time
        for name, factor in {"length": length, "mass": 1.0, "time": time, "velocity": length / time}.items():
            comoving = "cm" if name == "length" and self.cosmological_simulation else ""
            setdefaultattr(self, f"{name}_unit", self.quan(factor, names[name] + comoving))
        self.unit_registry.add(KM_S, 1e3, dimensions.velocity, tex_repr=r"\rm{(km/s)}")

    def all_data(self, *args: Any, **kwargs: Any) -> Any:
        """It includes the particles that have left an isolated box."""
        region = super().all_data(*args, **kwargs)
        if "species" in self.metadata and region._data_source is None:
            region._selector = EveryParticle(region)
        return region

    def relative_refinement(self, l0: int, l1: int) -> int:
        """yt's own knows only the file's levels, and fails on a covering grid that is finer."""
        return 2 ** (l1 - l0)

    def _add_object_class(self, name: str, base: type) -> None:
        super()._add_object_class(name, CONTAINERS.get(name, base))

    @cached_property
    def snapshot(self) -> Snapshot:
        """The same file for `amrex_gpp.analysis`."""
        return read_plotfile(Path(self.output_dir))


def _at_redshift_0(quantity: Any) -> Any:
    """A comoving length, such as 1 kpccm, as the proper one of the same name."""
    return YTQuantity(quantity.d, re.sub(r"(m|pc|AU|au)cm\b", r"\1", str(quantity.units)))
