"""Several fields that share one potential."""

import numpy as np
import pytest
from support import relative_error, simulate, steps, vertices


def packets(**objects):
    """Keys of Gaussian packets, each given as name=dict(of its keys)."""
    keys = {"init.objects": list(objects)}
    for name, own in objects.items():
        keys |= {f"init.{name}.{key}": value for key, value in ({"type": "gaussian"} | own).items()}
    return keys


def test_a_field_split_in_two_is_the_same_run(method):
    common = {"gpp.g": 1.0, **method(-2, 2)}
    cloud = {"width": 1.2, "velocity": [0.3, 0, 0.1]}
    one = simulate(20, 14.0, **common, **packets(a=cloud | {"mass": 20.0}))
    halves = packets(
        a=cloud | {"mass": 10.0, "field": "p"}, b=cloud | {"mass": 10.0, "field": "q", "phase": 1.0}
    )
    two = simulate(20, 14.0, gpp__fields="p q", **common, **halves)
    start = one.sample("density")
    one.run(until=0.5), two.run(until=0.5)
    assert relative_error(one.sample("density"), start) > 0.05
    assert one.step_number == two.step_number
    assert relative_error(two.sample("density"), one.sample("density")) < 1e-14
    whole, split = one.diagnostics(), two.diagnostics()
    assert whole["finest_level"] == split["finest_level"] == method.refined
    for name in ("mass", "kinetic", "potential", "interaction"):
        assert split[name] == pytest.approx(whole[name], abs=3e-14)
        assert split[f"{name}_p"] == pytest.approx(whole[name] / 2, abs=3e-14)
    assert split["momentum_x"] == pytest.approx(whole["momentum_x"], abs=3e-14)


def test_each_mass_and_the_total_energy_and_momentum_are_conserved(method):
    objects = packets(
        a={"mass": 10.0, "width": 1.2, "center": [-1, 0, 0], "velocity": [0.3, 0, 0], "field": "p"},
        b={"mass": 5.0, "width": 1.1, "center": [1, 0.5, 0], "field": "q"},
    )
    keys = {"gpp.fields": "p q", "gpp.boson_mass": [1.0, 1.5], "gpp.g": [1.0, 2.0, 2.0, -0.5]}
    sim = simulate(28, 14.0, **keys, **objects, **method(-2, 2))
    before = sim.diagnostics()
    sim.run(until=0.8)
    after = sim.diagnostics()
    tolerance = 2e-5 if method.refined else 1e-12
    assert after["mass_p"] == pytest.approx(before["mass_p"], rel=tolerance)
    assert after["mass_q"] == pytest.approx(before["mass_q"], rel=tolerance)
    assert abs(after["interaction"] - before["interaction"]) > 0.03
    assert after["energy"] == pytest.approx(
        before["energy"], abs=method.bound(3e-7, 1e-4) * before["kinetic"]
    )
    assert after["momentum_x"] == pytest.approx(10.0 * 0.3, rel=method.bound(3e-7, 1e-4))


def test_twice_the_boson_mass_spreads_at_half_the_rate(method):
    cloud = {"mass": 1.0, "width": 1.0}
    objects = packets(a=cloud | {"field": "light"}, b=cloud | {"field": "heavy"})
    keys = {"gpp.fields": "light heavy", "gpp.boson_mass": [1.0, 2.0], "gpp.poisson_coefficient": 0.0}
    sim = simulate(24, 15.0, **keys, **objects, **method(-2, 2))
    sim.run(until=1.5)
    x = vertices(sim)[0]
    for field, mass in (("light", 1), ("heavy", 2)):
        density = sim.sample("density", field=field)
        # σ² = σ₀² + (t/2mσ₀)²
        rate = np.sqrt((density * x**2).sum() / density.sum() - 1) / sim.time
        assert rate == pytest.approx(0.5 / mass, rel=method.bound(3e-7, 3e-4))


def test_a_field_feels_the_other_through_the_off_diagonal_coupling():
    objects = {
        "init.objects": "a b",
        **{"init.a.type": "uniform", "init.a.density": 2.0, "init.a.field": "p"},
        **{"init.b.type": "uniform", "init.b.density": 3.0, "init.b.field": "q"},
    }
    g, masses = np.array([[0.5, 0.2], [0.2, -0.1]]), np.array([1.0, 2.0])
    keys = {"gpp.fields": "p q", "gpp.boson_mass": masses.tolist(), "gpp.g": g.ravel().tolist()}
    sim = steps(simulate(8, 8.0, **keys, **objects), 2)
    exact = np.sqrt([2.0, 3.0]) * np.exp(-1j * masses * (g @ [2.0, 3.0]) * sim.time)
    assert [sim.sample("psi", field=name)[1, 2, 3] for name in "pq"] == pytest.approx(exact, abs=5e-14)
