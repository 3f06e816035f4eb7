"""A new kind of matter is one file."""

import numpy as np
import pytest
from stepping.toys import through_a_regrid_and_a_restart

from amrex_gpp.inputs import COMPONENTS
from amrex_gpp.matter.component import Component
from amrex_gpp.parallel.ranks import world
from amrex_gpp.part import Share


@COMPONENTS.register("rigid_cloud")
class RigidCloud(Component):
    """A Gaussian of unit variance that slides along y. `phase` is its position and velocity."""

    def __init__(self, surroundings, *, mass: float, start: float):
        self.around, self.mass, self.phase = surroundings, mass, np.array([start, 0.0])

    def _shapes(self, level):
        grid = self.around.hierarchy.grids[level]
        for box in grid.layout.local_boxes:
            z, y, x = np.ix_(*grid.coordinates(box)[::-1])
            y = y - self.phase[0]
            yield y, np.exp(-0.5 * (x**2 + y**2 + z**2)) / (2 * np.pi) ** 1.5

    def deposit(self, density, level, stage):
        for array, (_, shape) in zip(density.arrays, self._shapes(level), strict=True):
            array += self.mass * shape

    def _acceleration(self):
        """−∫V ∂ρ/∂Y per unit mass, on the root."""
        pairs = zip(self.around.gravity.potential[0].arrays, self._shapes(0), strict=True)
        pull = world().sum(sum((potential * y * shape).sum() for potential, (y, shape) in pairs))
        return -pull * self.around.hierarchy.grids[0].cell_volume

    def kick(self, time, duration):
        self.phase[1] += duration * self._acceleration()

    def drift(self, duration):
        self.phase[0] += duration * self.phase[1]

    def take_stage(self, stage, update):
        if stage.number == 0:
            self.first, self.slopes = self.phase, []
        self.slopes.append([self.phase[1], self._acceleration()])
        self.phase = self.first + update.dt * np.dot(update.weights, self.slopes)

    def share(self, time):
        momentum = np.array([0, self.mass * self.phase[1], 0])
        return Share(momentum=momentum, bodies={"cloud": self.mass}, columns={"cloud_speed": self.phase[1]})

    def stored(self):
        return {"rigid_cloud": self.phase.tolist()}

    def restore(self, stored):
        self.phase = np.array(stored["rigid_cloud"])


@pytest.mark.filterwarnings("ignore:.*has drifted")
def test_it_and_the_field_pull_on_each_other_equally():
    keys = {"matter.objects": "c", "matter.c.type": "rigid_cloud", "matter.c.mass": 5, "matter.c.start": 2}
    last = through_a_regrid_and_a_restart(keys | {"gpp.integrator": "rk4"})[1].diagnostics()
    assert last["cloud_speed"] < -0.02
    assert abs(last["momentum_y"]) < 3e-4 * 5 * abs(last["cloud_speed"])
