import numpy as np


@sim.on_step
def damp_far_from_the_origin(sim):
    for level in sim.levels:
        for box in level.boxes:
            r2 = box.x**2 + box.y**2 + box.z**2
            box.psi[...] *= np.exp(-0.01 * (r2 / 15**2) ** 4)[..., None]
    sim.synchronize()


@sim.on_output
def report(sim, kind, path):
    if kind == "plotfile":
        print(path, sim.levels[-1].potential.min(0))


sim.run(until=2.0)
