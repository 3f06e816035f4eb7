"""The choice of the step, and what happens when it is too long."""

import numpy as np
import pytest
from support import fixed_box, packet, simulate, steps

import amrex_gpp as gpp


def test_cfl_is_taken_on_the_finest_level_present():
    for subcycle in (1, 2, 4):
        sim = steps(simulate(**fixed_box(-5, 5), gpp__cfl=0.2, gpp__subcycle=subcycle), 1)
        assert sim.time == pytest.approx(subcycle * 0.2 * (20 / 64) ** 2)


@pytest.mark.parametrize("keys", [{"gpp.cfl": 0.4}, {"gpp.fixed_dt": 0.5}, {"gpp.ko_epsilon": 0.5}])
def test_an_unstable_setting_is_refused_with_the_cure(keys):
    with pytest.raises(gpp.InputError, match=rf"{next(iter(keys))}.*Use"):
        simulate(gpp__stencil="fd4", **keys)


def test_the_strongest_filter_allowed_is_stable():
    sim = simulate(
        16, 10, gpp__stencil="fd4", gpp__ko_epsilon=0.77, gpp__poisson_coefficient=0, **packet(0.7)
    )
    masses = [steps(sim, 20).diagnostics()["mass"] for _ in range(10)]
    assert (np.diff(masses) < 0).all()
    assert masses[-1] > 0.1


def test_a_blow_up_names_the_step_and_the_cause():
    sim = simulate(16, 16, gpp__stencil="fd4", gpp__cfl=0.25, gpp__g=-3, **packet(1.5, 60))
    with pytest.raises(gpp.RunError, match=r"at step \d+.*stability limit"):
        steps(sim, 500)


@pytest.mark.parametrize("keys", [{"gpp.stencil": "fd8"}, {}])
def test_the_step_follows_a_collapse_and_a_warning_says_when_the_grid_cannot(keys):
    sim = simulate(24, 12, gpp__g=-1, **packet(1.2, 40), **keys)
    first = steps(sim, 1).diagnostics()
    with pytest.warns(gpp.InputWarning, match="does not resolve"):
        sim.run(until=1.5)
    last = sim.diagnostics()
    assert last["rho_max"] > 5 * first["rho_max"]
    assert steps(sim, 1).diagnostics()["dt"] < 0.5 * first["dt"]
    assert np.isfinite(last["energy"])
    assert 0.5 * first["mass"] < last["mass"] < first["mass"] * (1 + 1e-9)
