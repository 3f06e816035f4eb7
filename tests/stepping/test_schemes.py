"""The stencils, the integrators and the filter against exact solutions."""

import numpy as np
import pytest
from support import fixed_box, order_of, packet, relative_error, simulate, steps, vertices

import amrex_gpp as gpp

FREE = {"gpp.poisson_coefficient": 0}


@gpp.register_initial_state("test_plane_wave")
def plane_wave(setup, *, mode: tuple[float, float, float] = (1.0, 0.0, 0.0)):
    k = 2 * np.pi * np.array(mode) / setup.domain.extent
    return lambda x, y, z: np.exp(1j * (k[0] * x + k[1] * y + k[2] * z))


@gpp.register_stencil("test_fd2")
def second_order():
    return (1, -2, 1)


def wave(n, mode, **keys):
    return simulate(
        n,
        (2 * np.pi, 4 * np.pi, 2 * np.pi),
        init__a__type="test_plane_wave",
        init__a__mode=mode,
        **FREE,
        **keys,
    )


@pytest.mark.parametrize(("stencil", "order"), [("test_fd2", 2), ("fd4", 4), ("fd6", 6), ("fd8", 8)])
def test_order_of_the_stencil(stencil, order):
    errors = []
    for n in (16, 32):
        sim = wave(n, (2, 1, -1), gpp__stencil=stencil, gpp__ko_epsilon=0, gpp__fixed_dt=1e-3)
        exact = sim.sample("psi") * np.exp(-0.5j * (4 + 0.25 + 1) * 5e-3)
        errors.append(relative_error(steps(sim, 5).sample("psi"), exact))
    assert order_of(*errors) == pytest.approx(order, abs=0.3)


def order_in_time(counts, until, **keys):
    results = []
    for count in counts:
        sim = simulate(
            gpp__fixed_dt=until / count, gpp__g=1, init__a__velocity=[0.4, 0.2, 0], **packet(1.6, 60), **keys
        )
        results.append(steps(sim, count).sample("psi"))
    return order_of(relative_error(results[0], results[1]), relative_error(results[1], results[2]))


@pytest.mark.parametrize(("integrator", "order"), [("rk4", 4), ("split2", 2), ("split4", 4)])
def test_order_of_the_integrator_with_gravity_and_self_interaction(integrator, order):
    measured = order_in_time([8, 16, 32], 0.8, n=24, gpp__integrator=integrator, gpp__ko_epsilon=0)
    assert measured == pytest.approx(order, abs=0.35)


def test_levels_that_step_together_keep_rk4s_order():
    keys = fixed_box(-5, 5) | {"gpp.subcycle": 1, "gpp.ko_epsilon": 0}
    assert order_in_time([8, 16, 32], 0.2, n=24, **keys) == pytest.approx(4, abs=0.04)


@pytest.mark.parametrize("subcycle", [2, 4])
@pytest.mark.parametrize(("interpolation", "order"), [("dense", 4), ("linear", 2)])
def test_order_of_subcycled_stepping(subcycle, interpolation, order):
    """A strong sound wave, so smooth that the parent's own truncation error does not count."""
    keys = fixed_box([-4, -32, -32], [2, 32, 32]) | {
        "amr.blocking_factor": 4,
        "gpp.ko_epsilon": 0,
        "gpp.g": 10,
    }
    keys |= {"gpp.subcycle": subcycle, "gpp.time_interpolation": interpolation}
    keys |= {"init.a.type": "uniform", "init.a.amplitude": 0.2}
    coarse, middle, fine = (
        steps(simulate((32, 8, 8), (16, 64, 64), **keys, gpp__fixed_dt=0.8 / count), count).sample("psi")
        for count in (16, 32, 64)
    )
    assert order_of(relative_error(coarse, middle), relative_error(middle, fine)) == pytest.approx(
        order, abs=0.1
    )


@pytest.mark.parametrize("subcycle", [2, 4])
def test_dense_output_beats_linear_interpolation_in_time(subcycle):
    def psi(**keys):
        common = (
            fixed_box(-2.5, 2.5) | packet(1.8, 40) | {"gpp.ko_epsilon": 0, "init.a.velocity": [0.5, 0, 0]}
        )
        sim = simulate(32, **common, **keys)
        sim.run(until=0.4)
        return sim.sample("psi")

    together = psi(gpp__subcycle=1, gpp__fixed_dt=0.0125)
    errors = {
        name: relative_error(
            psi(gpp__subcycle=subcycle, gpp__fixed_dt=0.04, gpp__time_interpolation=name), together
        )
        for name in ("linear", "dense")
    }
    assert errors["dense"] < min(2e-6, errors["linear"] / 30)


@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ({}, 1e-9),
        ({"gpp.stencil": "fd4"}, 6e-3),
        ({"gpp.stencil": "fd8"}, 3e-4),
        (fixed_box(-7.5, 7.5), 5e-6),
    ],
)
def test_a_free_packet_spreads_as_the_exact_solution(keys, tolerance):
    width, velocity, time = 1.2, np.array([0.5, -0.25, 0.0]), 2.0
    sim = simulate(
        (40, 48, 40), (24, 24, 22), **packet(width), **FREE, init__a__velocity=velocity.tolist(), **keys
    )
    sim.run(until=time)
    spread = width**2 + (time / (2 * width)) ** 2
    r2 = sum((x - v * time) ** 2 for x, v in zip(vertices(sim), velocity, strict=True))
    assert (
        relative_error(sim.sample("density"), np.exp(-r2 / (2 * spread)) / (2 * np.pi * spread) ** 1.5)
        < tolerance
    )


@pytest.mark.parametrize(("stencil", "order"), [("fd4", 8), ("fd8", 10)])
@pytest.mark.parametrize(("mode", "epsilon"), [((3, 0, 0), 1.0), ((8, 8, 8), 1.0), ((2, 5, 7), 1.25)])
def test_the_filters_damping_per_step(stencil, order, mode, epsilon):
    sim = steps(wave(16, mode, gpp__stencil=stencil, gpp__ko_epsilon=epsilon, gpp__fixed_dt=1e-6), 1)
    expected = ((2 * np.sin(np.pi * np.array(mode) / 16) / (np.pi * epsilon)) ** order).sum()
    assert -np.log(np.abs(sim.sample("psi")).mean()) == pytest.approx(expected, rel=3e-6)


@pytest.mark.parametrize("keys", [{}, {"amr.max_level": 1}])
def test_solutions_scale_into_solutions(keys):
    def density(scale):
        sim = simulate(
            24,
            20 / scale,
            gpp__g=0.5 / scale**2,
            init__a__central_density=scale**4,
            init__a__velocity=[0.3 * scale, 0, 0],
            **keys,
        )
        sim.run(until=0.5 / scale**2)
        return sim.sample("density") / scale**4

    assert relative_error(density(2.0), density(1.0)) < 1e-9


@pytest.mark.parametrize("keys", [{}, {"amr.max_level": 1}])
def test_momentum_and_angular_momentum_of_a_moving_packet(keys):
    centre, velocity = np.array([1.0, -0.5, 0.75]), np.array([0.2, 0.3, -0.4])
    sim = simulate(
        (32, 40, 36), 22, **packet(1.4, 2.0), init__a__center=centre, init__a__velocity=velocity, **keys
    )
    row = sim.diagnostics()
    np.testing.assert_allclose([row[f"momentum_{axis}"] for axis in "xyz"], 2 * velocity, rtol=1e-4)
    np.testing.assert_allclose(
        [row[f"angular_momentum_{axis}"] for axis in "xyz"], 2 * np.cross(centre, velocity), atol=1e-4
    )
    assert row["kinetic"] == pytest.approx(
        2 * (3 / (8 * 1.4**2) + velocity @ velocity / 2), rel=1e-4 if keys else 1e-11
    )


def test_the_merger_follows_the_reference_table_by_default():
    sim = simulate(
        64,
        40,
        gpp__g=1,
        init__objects="a b",
        init__b__type="soliton",
        init__a__center=[-7, -7, 0],
        init__b__center=[7, 7, 0],
        init__a__velocity=[0.2, 0, 0],
        init__b__velocity=[-0.2, 0, 0],
    )
    sim.run(until=10)
    row = sim.diagnostics()
    measured = [row[name] for name in ("mass", "energy", "kinetic", "potential", "interaction")]
    np.testing.assert_allclose(measured, [121.584, -40.2178, 24.221, -87.201, 22.763], rtol=5e-5)
