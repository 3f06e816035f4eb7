"""The automatic step against exact solutions: uniform rotations, and faint waves on a background."""

import numpy as np
import pytest
from support import packet, relative_error, simulate, steps, vertices

import amrex_gpp as gpp

FREE = {"gpp.poisson_coefficient": 0}
RK4 = {"gpp.integrator": "rk4"}
INTEGRATORS = pytest.mark.parametrize("integrator", ["rk4", "split2", "split4"])


@gpp.register_potential("test_floor")
def floor(setup, *, height: float, rate=0.0):
    return lambda x, y, z, t: height * np.cos(rate * t) + 0 * x


@gpp.register_potential("test_terraces")
def terraces(setup, *, height: float):
    """Two flat floors, at x = ±L/4."""
    return lambda x, y, z: 0.5 * height * np.tanh(8 * np.sin(2 * np.pi * x / setup.domain.extent[0]))


@gpp.register_potential("test_shaker")
def shaker(setup, *, rate: float):
    return lambda x, y, z, t: -0.1 * rate * x * np.sin(rate * t)


@gpp.register_initial_state("test_ripples")
def ripples(setup, *, density: float, amplitude: float, modes: list[float]):
    k = 2 * np.pi * np.array(modes) / setup.domain.extent[0]
    return lambda x, y, z: (
        np.sqrt(density * (1 + amplitude * sum(np.cos(each * x) for each in k))) + 0 * (y + z)
    )


def external(kind, **keys):
    return {"external.potentials": "p", "external.p.type": kind} | {
        f"external.p.{k}": v for k, v in keys.items()
    }


@pytest.mark.parametrize("g", [-0.002, 0.5, 50.0])
@pytest.mark.parametrize("mesh", [RK4, {"gpp.stencil": "fd4", "amr.max_level": 1}])
def test_a_uniform_condensate_only_turns(g, mesh):
    sim = simulate(8, 16.0, **FREE, **mesh, gpp__g=g, init__a__type="uniform", init__a__density=2.0)
    steps(sim, 100)
    assert np.abs(sim.sample("psi") - np.sqrt(2) * np.exp(-2j * g * sim.time)).max() < 2e-12


@INTEGRATORS
@pytest.mark.parametrize("rate", [0.0, 3.0])
def test_a_constant_in_the_hamiltonian_changes_only_the_phase(integrator, rate):
    keys = packet(1.5, 20) | {"gpp.integrator": integrator, "gpp.g": 0.5}
    low, high = (
        steps(simulate(20, 16.0, **keys, **external("test_floor", height=height, rate=rate)), 5)
        for height in (0.0, 300.0)
    )
    assert high.time == low.time
    assert relative_error(high.sample("density"), low.sample("density")) < 1e-13
    if not rate or integrator == "rk4":
        phase = 300 * (np.sin(rate * high.time) / rate if rate else high.time)
        assert relative_error(high.sample("psi"), low.sample("psi") * np.exp(-1j * phase)) < 1e-12


def test_rk4_keeps_two_clouds_that_turn_at_different_rates():
    keys = {
        f"init.{name}.{key}": value for name in "ab" for key, value in (("type", "gaussian"), ("width", 1.5))
    }
    keys |= {"init.objects": "a b", "init.a.mass": 1.0, "init.b.mass": 0.1}
    keys |= {"init.a.center": [-12, 0, 0], "init.b.center": [12, 0, 0]}
    sim = simulate(
        (64, 20, 20), (48.0, 15, 15), **FREE, **RK4, **keys, **external("test_terraces", height=10)
    )
    before = sim.sample("density")
    sim.run(until=1.0)
    for half in (slice(32), slice(32, None)):
        assert sim.sample("density")[half].sum() == pytest.approx(before[half].sum(), rel=1e-4)


@INTEGRATORS
@pytest.mark.parametrize(
    ("g", "c", "amplitude", "modes", "boost"),
    [
        (0.0, 1.0, 1e-4, [4], 0),
        (0.0, 1.0, 1e-8, [3], 0),
        (0.0, 0.05, 1e-6, [2, 5], 0),
        (2.0, 0.0, 1e-6, [1, 4], 0),
        (-0.02, 0.0, 1e-6, [3], 0),
        (0.5, 0.2, 1e-6, [2], 2),
    ],
)
def test_faint_waves_follow_bogoliubovs_dispersion(integrator, g, c, amplitude, modes, boost):
    """δ_k = δ_k(0) cos ωt, carried by the flow, with ω² = k⁴/4 + gρk² − cρ."""
    side, keys = 4 * np.pi, {"gpp.g": g, "gpp.poisson_coefficient": c, "gpp.integrator": integrator}
    state = {"type": "test_ripples", "density": 1.0, "amplitude": amplitude, "modes": modes}
    state["velocity"] = [0.5 * boost, 0, 0]
    sim = simulate((48, 8, 8), (side, 50, 50), **keys, **{f"init.a.{k}": v for k, v in state.items()})
    sim.run(until=12.0)
    x, k = vertices(sim)[0] - 0.5 * boost * sim.time, 0.5 * np.array(modes)
    omega = np.sqrt(k**4 / 4 + g * k**2 - c)
    exact = sum(np.cos(each * x) * np.cos(w * sim.time) for each, w in zip(k, omega, strict=True))
    bound = {"rk4": 1e-2, "split2": 2e-2, "split4": 1e-3}[integrator]
    error = np.fft.rfftn((sim.sample("density") - 1) / amplitude - exact, axes=(1, 2, 0))
    # Waves longer than Jeans's grow from rounding, by up to e¹².
    error[(0.5 * np.arange(25)) ** 4 < 4 * c * (c == 1)] = 0
    assert np.abs(np.fft.irfftn(error, axes=(1, 2, 0))).max() < bound


@INTEGRATORS
def test_the_step_follows_a_potential_that_varies_quickly(integrator):
    """The packet's momentum is the integral of the force."""
    keys = FREE | packet(1.5) | external("test_shaker", rate=40.0) | {"gpp.integrator": integrator}
    sim = simulate(20, 20.0, **keys)
    sim.run(until=0.55)
    assert sim.diagnostics()["momentum_x"] == pytest.approx(0.1 * (1 - np.cos(22.0)), rel=3e-3)


def test_a_short_step_does_not_make_the_default_filter_stronger():
    def loss(scale):
        sim = simulate(16, 16.0, **FREE, **RK4, **packet(1.1), gpp__dt_scale=scale)
        first = sim.diagnostics()["mass"]
        sim.run(until=0.5)
        return 1 - sim.diagnostics()["mass"] / first

    assert loss(0.05) == pytest.approx(loss(0.2), rel=1e-3)
    assert loss(0.05) > 1e-6
