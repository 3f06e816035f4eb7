"""The Python interface: it wires the packages together."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from amrex_gpp.diagnostics.row import diagnostics
from amrex_gpp.driver import reports
from amrex_gpp.driver.examples import find_example
from amrex_gpp.driver.live_snapshot import LiveSnapshot
from amrex_gpp.driver.notebook import html_table
from amrex_gpp.driver.runner import Runner
from amrex_gpp.driver.views import LevelView, view_of
from amrex_gpp.inputs import InputError, Settings, load_settings
from amrex_gpp.matter.particles.species import in_order
from amrex_gpp.output.sample import sample
from amrex_gpp.parallel.failure import guard_ranks
from amrex_gpp.refinement.memory import check_sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

StepCallback = Callable[["Simulation"], object]
OutputCallback = Callable[["Simulation", str, Path], object]


class Simulation:
    """One run, from its initial state or from `amr.restart`. Only `run` writes files.

    `inputs` maps the keys of an inputs file to Python values. Bad input raises InputError, and a run that
    cannot go on raises RunError. Under MPI every rank makes the same calls.
    """

    def __init__(self, inputs: Mapping[str, Any]) -> None:
        guard_ranks()
        if not isinstance(inputs, Mapping):
            raise InputError(
                "Simulation takes a mapping of keys. For a file, use Simulation.from_inputs(path)."
            )
        self._runner = Runner(inputs if isinstance(inputs, Settings) else load_settings(None, inputs))
        self._state = self._runner.state
        self._step_callbacks: list[StepCallback] = []
        self._output_callbacks: list[OutputCallback] = []

    @classmethod
    def from_inputs(cls, path: str | Path, overrides: Mapping[str, Any] | Sequence[str] = ()) -> Simulation:
        """Read an inputs file, then the overrides: a mapping, or words such as "amr.max_level=1"."""
        guard_ranks()
        return cls(load_settings(path, overrides))

    @classmethod
    def from_example(cls, name: str, overrides: Mapping[str, Any] | Sequence[str] = ()) -> Simulation:
        """The same for a shipped inputs file, by the name that `amrex-gpp --example` lists."""
        guard_ranks()
        return cls.from_inputs(find_example(name, "from_example"), overrides)

    def __repr__(self) -> str:
        rows = reports.summary(self._state)
        return f"<Simulation at {rows['now']}; {rows['mesh']}; {rows['matter']}>"

    def _repr_html_(self) -> str:
        return html_table("Simulation", reports.summary(self._state))

    @property
    def settings(self) -> Settings:
        """Every key's resolved value, as a read-only mapping."""
        return self._state.settings

    @property
    def time(self) -> float:
        """The present time, which is in Myr in physical units."""
        return self._state.time

    @property
    def step_number(self) -> int:
        """The root steps taken, those before a restart included."""
        return self._state.step

    @property
    def levels(self) -> tuple[LevelView, ...]:
        """The levels as they are now, the root first. Call `synchronize` after changing Ψ through them."""
        state = self._state
        return tuple(map(view_of, state.hierarchy.grids, state.waves.psi, state.gravity.potential))

    def step(self) -> None:
        """Take the root step that `run` would take next, and write nothing."""
        self._runner.step(self._after_step)

    def run(self, until: float | None = None) -> str:
        """Go on to `until`, or else to `stop_time`, writing the output that the keys ask for.

        Returns what ended the run: "until", a key such as "stop_time" or "max_step", or a request's name.
        """
        return self._runner.run(until, self._after_step, self._after_output)

    def on_step(self, callback: StepCallback) -> StepCallback:
        """Call `callback(sim)` after each root step, before its output. Usable as a decorator."""
        self._step_callbacks.append(callback)
        return callback

    def on_output(self, callback: OutputCallback) -> OutputCallback:
        """Call `callback(sim, kind, path)` after each output. Usable as a decorator.

        `kind` is "diagnostics", "orbits", "plotfile", "snapshot" or "checkpoint".
        """
        self._output_callbacks.append(callback)
        return callback

    def synchronize(self) -> None:
        """Bring the ghosts, the coarser levels and V up to date after a change to Ψ."""
        self._state.synchronize()
        self._runner.watch.rebase()

    def diagnostics(self) -> dict[str, Any]:
        """The row of diagnostics.csv for this moment."""
        return diagnostics(self._state, afresh=True)

    def sample(
        self,
        name: str,
        level: int = 0,
        lo: Sequence[float] | None = None,
        hi: Sequence[float] | None = None,
        *,
        field: str | None = None,
    ) -> np.ndarray:
        """Copy "psi", "density" or "potential" on a level's vertices with lo ≤ x < hi, indexed [x, y, z].

        Where the level has no points, the values are prolonged from coarser ones.
        """
        check_sample(self._state.system, name, level, lo, hi)
        return sample(self._state, name, level, lo, hi, field)

    def particles(self, species: str) -> dict[str, np.ndarray]:
        """Copy a species in the order of its ids: "position", "velocity", "mass", "id" and "potential".

        The first two are indexed [particle, axis]. Tracers have a mass of 0.
        """
        particles = self._state.system.particles
        if not (particles and species in particles.species):
            known = ", ".join(self.settings["particles.species"]) or "none"
            raise InputError(f"particles: there is no species {species!r}. particles.species names {known}.")
        return in_order(particles.rows(species, self.time), 0, particles.species[species].count, True)

    def plot(
        self,
        name: str = "density",
        normal: str = "z",
        center: Sequence[float] | None = None,
        width: float | None = None,
        *,
        mesh: bool = True,
        decades: float = 6.0,
    ) -> Figure:
        """A Matplotlib figure of a slice of the present state, with its mesh. It writes no file.

        `name` is "density", "phase", "psi_real", "psi_imag" or "potential"; with several fields, such as
        "density_NAME". The name of a species draws its particles, summed along `normal`.
        The plane goes through `center` and is `width` across; by default it halves the whole box.
        """
        from amrex_gpp import analysis
        from amrex_gpp.analysis.projections import frame_particles

        snapshot = LiveSnapshot(self._state, self.particles)
        if name in snapshot.species:
            pixels = frame_particles(snapshot, name).pixels
            view = analysis.project_particles(snapshot, name, normal, center, width, pixels=pixels)
        elif name == "density" and snapshot.species and not self._state.survey.peak_density:
            raise InputError(
                f'plot: there are no waves, so the density is 0. Try plot("{snapshot.species[0]}").'
            )
        else:
            view = analysis.take_slice(snapshot, name, normal, center, width)
        return analysis.slice_figure(view, mesh, decades)

    def _after_step(self) -> None:
        for callback in self._step_callbacks:
            callback(self)

    def _after_output(self, kind: str, path: Path) -> None:
        for callback in self._output_callbacks:
            callback(self, kind, path)
