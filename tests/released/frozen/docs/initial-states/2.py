import numpy as np

import amrex_gpp as gpp
from amrex_gpp.initial import Shape


@gpp.register_initial_state("shell")
def shell(setup, *, radius=5.0, thickness=1.0):
    if thickness <= 0:
        raise setup.error("thickness", "must be positive", "try 1")

    def psi(x, y, z):
        return np.exp(-(((np.sqrt(x**2 + y**2 + z**2) - radius) / thickness) ** 2))

    return Shape(psi, radius=radius + 2 * thickness, scale=thickness)  # or just psi
