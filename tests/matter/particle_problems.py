"""Problems with particles whose answers are known. The tests run them small.

As a script it runs them at the sizes in docs/particles.md:

    PYTHONPATH=tests python tests/matter/particle_problems.py [orbits own_force together sheet mixed heating]
"""

import itertools
import sys
import tempfile
from contextlib import chdir

import numpy as np
from scipy.integrate import solve_ivp
from support import fixed_box, problem

import amrex_gpp as gpp
from amrex_gpp.initial import isolated_soliton

NO_FIELD = {"init.objects": None, "init.a.type": None}
ISOLATED = {"geometry.is_periodic": [0, 0, 0]}
# Ω_m = H₀ = 1 and c = 3/2, so that the mean density is 1 and t = 2a^(3/2)/3.
EINSTEIN_DE_SITTER = {
    "cosmology.initial_redshift": 99,
    "cosmology.hubble": 1.0,
    "cosmology.omega_matter": 1.0,
    "gpp.poisson_coefficient": 1.5,
}
_files = itertools.count()


def species(name="stars", **keys):
    return {"particles.species": name} | {f"particles.{name}.{key}": value for key, value in keys.items()}


def listed(position, velocity=0.0, mass=0.0, name="stars"):
    """Keys for these particles, through a file in the working directory."""
    position = np.atleast_2d(position).astype(float)
    columns = position, np.broadcast_to(velocity, position.shape), np.broadcast_to(mass, len(position))
    np.save(path := f"particles_{next(_files)}.npy", np.column_stack(columns))
    return species(name, type="file", path=path)


def lattice(shape, box):
    return (np.indices(shape).reshape(3, -1).T + 0.5) / shape * box - np.divide(box, 2)


def time_at(scale_factor):
    return 2 * scale_factor**1.5 / 3


def orbits(mesh, turns=10, n=64, box=24.0):
    """Tracers in a soliton. Returns the largest relative changes of any one's energy, and their radii.

    The first energy takes the soliton's exact potential, and the second the one that the run reports.
    """
    radii = np.linspace(0, box, 8001)
    within = isolated_soliton().enclosed_mass(radii)
    pull = within / (4 * np.pi * np.maximum(radii, 1e-9) ** 2)
    well = np.concatenate([[0], np.cumsum(pull[1:] + pull[:-1])]) * radii[1] / 2
    well -= well[-1] + within[-1] / (4 * np.pi * box)
    start, share = np.array([1.0, 2.0, 3.0, 3.5, 4.0]), np.array([1, 1, 1, 0.6, 0.3])
    circular = np.sqrt(start * np.interp(start, radii, pull))
    keys = listed(np.outer(start, [2, 1, 2]) / 3, np.outer(share * circular, [1, 2, -2]) / 3)
    sim, energies, distances = gpp.Simulation(problem(n, box, **ISOLATED | keys | mesh)), [], []
    while sim.time < turns * 2 * np.pi * start[2] / circular[2]:
        stars = sim.particles("stars")
        distances.append(np.linalg.norm(stars["position"], axis=1))
        potentials = np.interp(distances[-1], radii, well), stars["potential"]
        energies.append(0.5 * (stars["velocity"] ** 2).sum(axis=1) + potentials)
        sim.step()
    return np.abs(np.divide(energies, energies[0]) - 1).max(axis=(0, 2)), np.array(distances)


def own_force(mesh, reach, tries=300):
    """The largest force of a lone particle on itself near the centre, over Gm/h² on the finest level."""
    sim = gpp.Simulation(problem(32, 32.0, **NO_FIELD | listed([0, 0, 0], mass=1.0) | mesh))
    particles, found = sim._state.system.particles, []
    one, spacing = particles.species["stars"], 0.5 ** (len(sim.levels) - 1)
    for place in np.random.default_rng(0).uniform(-reach, reach, (tries, 3)):
        one.position[:, 0], one.momentum[:] = place, 0.0
        particles.drift(0.0)
        sim.synchronize()
        particles.kick(0.0, 1.0)
        found.append(np.linalg.norm(one.momentum) * 4 * np.pi * spacing**2)
    return max(found)


def together(mesh, count=100_000, until=30.0, n=48):
    """A cluster with a third of the mass falls through a soliton, off centre.

    Returns the largest changes of the momentum, over the most that the cluster has, and of the energy.
    """
    rng = np.random.default_rng(1)
    position = np.array([3.5, 1.5, -1.0]) + rng.normal(0, 1.0 * (count > 1), (count, 3))
    velocity = np.array([-0.3, 0.2, 0.0]) + rng.normal(0, 0.3 * (count > 1), (count, 3))
    keys = listed(position, velocity, (12.0 if count > 1 else 2.0) / count)
    sim, rows, carried = gpp.Simulation(problem(n, 24.0, **keys | mesh)), [], []
    while sim.time < until:
        row, stars = sim.diagnostics(), sim.particles("stars")
        rows.append([row["energy"], *(row[f"momentum_{axis}"] for axis in "xyz")])
        carried.append(np.linalg.norm(stars["mass"] @ stars["velocity"]))
        sim.step()
    change = np.array(rows) - rows[0]
    return np.linalg.norm(change[:, 1:], axis=1).max() / max(carried), np.abs(change[:, 0] / rows[0][0]).max()


def sheet(n=64, crossing=0.7, across=8, **mesh):
    """x = q − (a/a_c) sin(kq)/k. The errors of x and v, over their amplitudes, at a = crossing·a_c."""
    shape, box = np.array([n, across, across]), np.array([n, across, across]) / n
    q, k, last = lattice(shape, box), 2 * np.pi, 0.3

    def exact(a):
        shift = -np.outer(np.sin(k * q[:, 0]) / k, [1, 0, 0]) * a * crossing / last
        return shift, shift / np.sqrt(a)

    shift, velocity = exact(0.01)
    keys = NO_FIELD | EINSTEIN_DE_SITTER | listed(q + shift, velocity, box.prod() / len(q))
    sim = gpp.Simulation(problem(shape, box, **keys | mesh))
    sim.run(until=time_at(last))
    (shift, velocity), stars = exact(last), sim.particles("stars")
    errors = (
        (stars["position"] - q - shift) / np.abs(shift).max(),
        (stars["velocity"] - velocity) / np.abs(velocity).max(),
    )
    return tuple(np.abs(each).max() for each in errors)


def mixed(jeans, cells=16, last=0.1):
    """Half cold and half fuzzy, in one mode at `jeans` times the Jeans wavenumber of the start.

    Returns the errors of the two contrasts over their largest values so far, and the growth of each.
    δ″ + (3/2a) δ′ = (3/2a²) (δ_c + δ_f)/2, less k⁴ δ_f/(4m²a³) for the waves.
    """
    shape, box = np.array([cells, 8, 8]), np.array([cells, 8, 8]) / cells
    q, k, first, amplitude = lattice(shape, box), 2 * np.pi, 0.01, 1e-4
    mass = (k / jeans) ** 2 / np.sqrt(6 * first)
    shift = -amplitude * np.outer(np.sin(k * q[:, 0]) / k, [1, 0, 0])
    keys = {
        "gpp.boson_mass": mass,
        "init.a.type": "uniform",
        "init.a.density": 0.5,
        "init.a.amplitude": amplitude,
    }
    keys |= EINSTEIN_DE_SITTER | listed(q + shift, shift / np.sqrt(first), 0.5 * box.prod() / len(q))
    sim, times = gpp.Simulation(problem(shape, box, **keys)), np.geomspace(first, last, 6)

    def equations(a, y):
        pull = 0.75 * (y[0] + y[1]) / a**2 - 1.5 * y[2:] / a
        return [*y[2:], pull[0], pull[1] - k**4 * y[1] / (4 * mass**2 * a**3)]

    exact = solve_ivp(equations, (first, last), [1, 1, 1 / first, 1 / first], t_eval=times, rtol=1e-10).y[:2]
    found, x = [], np.linspace(-0.5, 0.5, cells, endpoint=False)
    for a in times:
        sim.run(until=time_at(a))
        waves = sim.sample("density").mean(axis=(1, 2)) / 0.5
        found.append(
            [
                2 * np.cos(k * sim.particles("stars")["position"][:, 0]).mean(),
                2 * (waves * np.cos(k * x)).mean(),
            ]
        )
    errors = np.abs(np.transpose(found) / amplitude - exact) / np.maximum.accumulate(np.abs(exact), axis=1)
    return errors.max(axis=1), exact[:, -1]


def heating(n=64, count=20_000, until=60.0, seed=0, speed=0.6):
    """Tracers of one speed in granules that their own gravity hardly moves.

    Returns the growth of ⟨|δv|²⟩ between a quarter of the time and its end, over the first-order theory's:
    δv = −∫∇V(x + vt, t) dt, with V_k = −c ρ_k/k² and ρ_k = Σ_q Ψ_(q+k) Ψ*_q exp(−i(k·q + k²/2)t) from the
    field's own |Ψ_q|², in random phases.
    """
    rng, box, coupling = np.random.default_rng(seed), 1.0 * n, 2e-5
    direction = rng.normal(size=(count, 3))
    velocity = speed * direction / np.linalg.norm(direction, axis=1)[:, None]
    keys = {"init.a.type": "cloud", "init.a.mass": box**3, "init.a.sigma": 0.8, "init.a.seed": seed}
    keys |= {"gpp.poisson_coefficient": coupling} | listed(
        rng.uniform(-box / 2, box / 2, (count, 3)), velocity
    )
    sim = gpp.Simulation(problem(n, box, **keys))
    psi = np.fft.fftn(sim.sample("psi")) / n**3
    k2 = sum(np.ix_(*[(2 * np.pi * np.fft.fftfreq(n)) ** 2] * 3))
    lags, memory = np.linspace(0, until, 241), []
    for lag in lags:
        coherence = np.fft.ifftn(np.abs(psi) ** 2 * np.exp(-0.5j * k2 * lag)) * n**3
        power = np.fft.fftn(np.abs(coherence) ** 2).real / n**3
        along_path = np.sinc(np.sqrt(k2) * speed * lag / np.pi)
        memory.append(coupling**2 * (power * along_path / np.where(k2, k2, np.inf)).sum())
    theory, found = [], []
    for time in (until / 4, until):
        sim.run(until=time)
        theory.append(2 * np.trapezoid(np.maximum(time - lags, 0) * memory, lags))
        found.append(((sim.particles("stars")["velocity"] - velocity) ** 2).sum(axis=1).mean())
    return (found[1] - found[0]) / (theory[1] - theory[0]), theory[1] / theory[0]


def _cases():
    """Each problem's function, its name here, and its arguments."""
    edge, following = fixed_box(-8, 8), {"amr.max_level": 1}
    yield orbits, "one level", {"mesh": {}}
    yield orbits, "across an edge", {"mesh": fixed_box([-4, -4, -4], [3, 4, 4]), "n": 48}
    yield own_force, "periodic", {"mesh": {}, "reach": 16}
    yield own_force, "isolated", {"mesh": ISOLATED, "reach": 10}
    yield own_force, "within a level", {"mesh": edge, "reach": 3}
    yield own_force, "at its edge", {"mesh": edge, "reach": 10, "tries": 2000}
    yield (
        own_force,
        "at its edge, rk4",
        {"mesh": edge | {"gpp.integrator": "rk4"}, "reach": 10, "tries": 2000},
    )
    for count in (100_000, 2000, 1):
        yield together, f"{count} on one level", {"mesh": {}, "count": count}
        yield together, f"{count} through a fixed level", {"mesh": fixed_box(-5, 5), "count": count}
    yield together, "2000 on 96³", {"mesh": {}, "count": 2000, "n": 96}
    yield together, "the default criterion", {"mesh": following, "n": 40}
    for n, share in itertools.product((32, 64), (0.5, 0.7, 0.9)):
        yield sheet, f"{n} cells, to {share} of crossing", {"n": n, "crossing": share}
    for cells, jeans in itertools.product((16, 8), (0.3, 1.0, 3.0)):
        yield mixed, f"k/k_J = {jeans}, {cells} cells", {"jeans": jeans, "cells": cells}
    for seed, speed in enumerate((0.3, 0.6, 1.2)):
        yield heating, f"speed {speed}", {"seed": seed, "speed": speed}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory, chdir(directory):
        for function, case, arguments in _cases():
            if function.__name__ in (sys.argv[1:] or [function.__name__]):
                result = function(**arguments)
                print(
                    f"{function.__name__}, {case}: {result[0] if function is orbits else result}", flush=True
                )
