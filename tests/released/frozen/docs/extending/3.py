import numpy as np


@gpp.register_potential("stirrer")
def stirrer(setup, *, height: float, radius=3.0, rate=0.5):
    if radius <= 0:
        raise setup.error("radius", "must be positive", "try 3")

    def potential(x, y, z, t):
        center = radius * np.cos(rate * t), radius * np.sin(rate * t), 0.0
        dx, dy, _ = setup.offsets((x, y, z), center)
        return height * np.exp(-(dx**2) - dy**2)

    return potential
