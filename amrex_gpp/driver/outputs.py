"""The kinds of output, with the keys that name and schedule each."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from amrex_gpp.inputs import Settings
from amrex_gpp.output.files import numbered


@dataclass(frozen=True)
class Output:
    """`cadence` starts the keys of its schedule. A series is one file, and has no `suffix` after a step.

    A component's series exists if the key `members` names any.
    """

    key: str
    cadence: str
    suffix: str | None = None
    members: str | None = None

    def path(self, settings: Settings, step: int) -> Path:
        name = settings[self.key]
        return Path(name) if self.suffix is None else numbered(name, step, self.suffix)


# The checkpoint is last: a run that restarts from it then finds all of that step's output.
OUTPUTS = {
    "diagnostics": Output("diag.file", "diag."),
    "orbits": Output("point_masses.file", "diag.", members="point_masses.objects"),
    "plotfile": Output("amr.plot_file", "amr.plot_", ""),
    "snapshot": Output("hdf5.file", "hdf5.", ".h5"),
    "checkpoint": Output("amr.check_file", "amr.check_", ""),
}
FILES = [kind for kind, output in OUTPUTS.items() if output.suffix is not None]


def scheduled(settings: Settings) -> list[str]:
    """The kinds that a run writes without a request."""
    series = [
        "diagnostics",
        *(kind for kind, each in OUTPUTS.items() if each.members and settings[each.members]),
    ]
    return series + [
        kind
        for kind in FILES
        if any(settings.get(OUTPUTS[kind].cadence + end) for end in ("int", "per", "redshifts"))
    ]
