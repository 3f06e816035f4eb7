"""A plotfile's parameters, units and cosmology, in yt's terms."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from yt.frontends.amrex.data_structures import AMReXDataset
from yt.funcs import setdefaultattr

from amrex_gpp.inputs.units import KM_PER_S
from amrex_gpp.output.plot_metadata import METADATA_FILE, check_version
from amrex_gpp.yt_frontend.fields import GPPFieldInfo

# 100 km/s/Mpc in 1/Myr.
_HUBBLE_UNIT = 0.1 * KM_PER_S


class GPPDataset(AMReXDataset):
    """`parameters` has every key of the run, and `metadata` all that the plotfile says about it."""

    _field_info_class = GPPFieldInfo
    _subtype_keyword = "amrex-gpp plotfile"

    def __init__(self, output_dir: str, *args: Any, unit_system: str | None = None, **kwargs: Any) -> None:
        text = (Path(output_dir).expanduser() / METADATA_FILE).read_text(encoding="utf-8")
        self.metadata = check_version(json.loads(text), output_dir)
        # Code units stay cgs, as without this frontend, so that the same script gives the same numbers.
        default = "galactic" if self.metadata["units"] else "cgs"
        super().__init__(output_dir, *args, unit_system=unit_system or default, **kwargs)

    def _parse_parameter_file(self) -> None:
        super()._parse_parameter_file()
        parameters = self.metadata["parameters"]
        self.parameters.update(parameters)
        if self.metadata["units"] and parameters["cosmology.initial_redshift"] is not None:
            self.cosmological_simulation = 1
            self.current_redshift = 1 / self.metadata["scale_factor"] - 1
            self.omega_matter = parameters["cosmology.omega_matter"]
            self.omega_lambda = 1 - self.omega_matter
            self.hubble_constant = parameters["cosmology.hubble"] / _HUBBLE_UNIT

    def _set_code_unit_attributes(self) -> None:
        units = self.metadata["units"]
        for name in ("length", "mass", "time", "velocity") if units else ():
            comoving = "cm" if name == "length" and self.cosmological_simulation else ""
            setdefaultattr(self, f"{name}_unit", self.quan(1.0, units[name] + comoving))
        super()._set_code_unit_attributes()
