"""Units, parameters and derived fields in yt."""

import numpy as np
import pytest
import yt
from output.plotfiles import written
from support import fixed_box, packet, simulate

from amrex_gpp.output.plotfile import write_plotfile
from amrex_gpp.physics.madelung import DERIVED, Flow

ENERGIES = {"kinetic": "kinetic", "potential": "potential", "interaction": "interaction", "total": "energy"}


def integral(ds, name):
    cells = ds.all_data()
    return (cells["gas", name] * cells["gas", "cell_volume"]).sum()


@pytest.mark.parametrize(("stored", "tolerance"), [("NONE", 5e-3), ("ALL", 2e-3)])
def test_the_fluid_fields_of_a_moving_packet(stored, tolerance):
    keys = {
        "init.a.velocity": [0.4, -0.2, 0.1],
        "gpp.g": 3.0,
        "gpp.boson_mass": 2.0,
        "amr.derive_plot_vars": stored,
    }
    sim = simulate(48, 24.0, **keys, **packet(1.5, 20.0), **fixed_box(-4, 4))
    ds = written(sim)
    assert ds.parameters["gpp.stencil"] is None and ds.parameters["init.a.velocity"] == [0.4, -0.2, 0.1]
    ball = ds.sphere([0, 0, 0], 6.0)
    x, y, z = (ball["index", axis].d for axis in "xyz")
    r2 = x**2 + y**2 + z**2
    density = 20 * np.exp(-r2 / 4.5) / (4.5 * np.pi) ** 1.5
    exact = {
        "velocity_x": 0.4,
        "velocity_y": -0.2,
        "quantum_potential": (6 / 9 - 4 * r2 / 81) / 8,
        "enthalpy": 3 * density,
        "pressure": 1.5 * density**2,
        "quantum_energy_density": density * r2 / 162,
    }
    for name, values in exact.items():
        assert np.abs(ball["gas", name].d - values).max() < tolerance * np.abs(values).max(), name
    turned = np.exp(1j * ball["gas", "phase"].d - 2j * (0.4 * x - 0.2 * y + 0.1 * z))
    assert np.abs(turned - 1).max() < 1e-4
    for name, column in ENERGIES.items():
        assert integral(ds, f"{name}_energy_density").d == pytest.approx(sim.diagnostics()[column], rel=2e-3)
    assert ds.slice("z", 0.1).to_frb(20, 32)["gas", "velocity_x"][16, 16].d == pytest.approx(0.4, rel=4e-6)


@pytest.mark.parametrize("winding", [0, 1, 2])
def test_every_field_is_finite_where_psi_vanishes(winding):
    """Ψ = (x + iy)^winding is exactly 0 on the axis, and nearly so beside it; winding 0 stands for Ψ = 0."""
    w = np.array([0, 1e-200, 1e-20j, 1e-3, 1.0]).reshape(1, 5, 1, 1) * bool(winding)

    def derivative(axis, order):
        factor = (1, 1j, 0)[axis] ** order * np.prod(winding - np.arange(order))
        return factor * w ** max(winding - order, 0)

    about = {"scale_factor": 1.0, "speed_unit": 1.0, "couplings": [[1.0]], "masses": [1.0]}
    flow = Flow(w ** max(winding, 1), derivative, lambda: 1.0, 0.5, about)
    assert all(np.abs(flow[name, 0]).max() < 50 for name in DERIVED)
    assert flow["velocity_y", 0][-1].item() == pytest.approx(winding, abs=1e-13)


def test_physical_units_and_several_fields():
    keys = {
        "gpp.fields": "light heavy",
        "gpp.boson_mass": "1e-22 2e-22 eV",
        "gpp.scattering_length": "1e-76 cm",
    }
    keys |= {
        "init.objects": "a b",
        "init.a.field": "light",
        "init.a.velocity": [10, 0, 0],
        "init.b.field": "heavy",
    }
    keys |= {"init.b.type": "gaussian", "init.b.mass": 3e7, "init.b.width": 1.4, "init.b.velocity": [0, 5, 0]}
    sim = simulate(40, **keys, **packet(1.2, 1e8), gpp__fixed_dt=10)
    sim.step()
    ds, row = written(sim), sim.diagnostics()
    assert str(ds.r["gas", "density"].units) == "Msun/kpc**3"
    assert ds.domain_width.to_value("kpc") == pytest.approx([20] * 3, rel=1e-13)
    assert ds.current_time.to_value("Myr") == pytest.approx(sim.time, rel=1e-13)
    assert integral(ds, "density").to_value("Msun") == pytest.approx(row["mass"], rel=1e-13)
    assert integral(ds, "density_heavy").to_value("Msun") == pytest.approx(row["mass_heavy"], rel=1e-13)
    speed = ds.all_data().mean(("gas", "velocity_y_heavy"), weight=("gas", "density_heavy"))
    assert speed.to_value("km/s") == pytest.approx(5, rel=1e-2)
    assert str(ds.r["gas", "velocity_y_heavy"].units) == "km/s"
    for name, column in ENERGIES.items():
        assert integral(ds, f"{name}_energy_density").to_value("Msun*km**2/s**2") == pytest.approx(
            row[column], rel=1e-3
        )
    light = integral(ds, "kinetic_energy_density_light").to_value("Msun*km**2/s**2")
    assert light == pytest.approx(row["kinetic_light"], rel=3e-4)
    assert yt.SlicePlot(ds, "z", ("gas", "density")).save("slice.png")


def test_an_expanding_box_is_comoving():
    keys = {"gpp.boson_mass": "1e-22 eV", "cosmology.initial_redshift": 3, "cosmology.hubble": 70}
    sim = simulate(32, **keys, **packet(1.4, 1e8), gpp__scattering_length="1e-76 cm")
    ds, row = written(sim), sim.diagnostics()
    assert (ds.current_redshift, ds.hubble_constant, ds.omega_lambda) == pytest.approx(
        (3, 0.7, 0.7), rel=1e-13
    )
    assert ds.current_time.to_value("Myr") == pytest.approx(
        ds.cosmology.t_from_z(3).to_value("Myr"), rel=3e-5
    )
    assert ds.domain_width[0].to_value("kpccm") == pytest.approx(20, rel=1e-13)
    assert ds.domain_width[0].to_value("kpc") == pytest.approx(5, rel=1e-13)
    assert integral(ds, "density").to_value("Msun") == pytest.approx(1e8, rel=4e-11)
    for name, column in ENERGIES.items():
        assert integral(ds, f"{name}_energy_density").to_value("Msun*km**2/s**2") == pytest.approx(
            row[column], rel=2e-4
        )


PHYSICAL = {"gpp.boson_mass": "1e-22 eV", "gpp.scattering_length": "1e-76 cm", **packet(1.4, 1e8)}
EXPANDING = PHYSICAL | {"cosmology.initial_redshift": 3, "cosmology.hubble": 70}


@pytest.mark.parametrize(
    ("keys", "overrides", "unit"),
    [
        (packet(), {}, (1, "cm/s")),
        (packet(), {"length": (2, "kpc"), "mass": (1e6, "Msun"), "time": (10, "Myr")}, (0.2, "kpc/Myr")),
        (packet(), {"length": (3, "m")}, (3, "m/s")),
        (packet(), {"length": (2, "km"), "velocity": (5, "km/s")}, (5, "km/s")),
        (packet(), {"time": (2, "yr"), "velocity": (5, "km/s")}, (5, "km/s")),
        (PHYSICAL, {"length": (1, "kpc"), "mass": (1, "Msun"), "time": (1, "Myr")}, (1, "km/s")),
        (PHYSICAL, {"length": (1, "pc"), "time": (2, "Myr")}, (0.5, "m/s")),
        (EXPANDING, {"length": (1, "kpc"), "mass": (1, "Msun"), "time": (1, "Myr")}, (1, "km/s")),
        (EXPANDING, {"mass": (2, "Msun")}, (1, "km/s")),
    ],
)
def test_overridden_units_stay_consistent(keys, overrides, unit):
    sim = simulate(24, **keys, init__a__velocity=[0.5, 0, 0])
    plain = written(sim)
    ds = yt.load("plt00000", units_override={f"{name}_unit": value for name, value in overrides.items()})
    for name, power in (("velocity_x", 1), ("potential", 2), ("quantum_potential", 2)):
        numbers = plain.point([0.1] * 3)["gas", name].d
        scaled = ds.point([0.1] * 3)["gas", name].to_value(f"({unit[1]})**{power}")
        assert scaled == pytest.approx(numbers * unit[0] ** power, rel=1e-13)
    if not plain.metadata["units"]:
        assert (ds.velocity_unit * ds.time_unit / ds.length_unit).to_value("") == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize(
    ("keys", "system"),
    [(PHYSICAL, None), (EXPANDING | {"amr.derive_plot_vars": "ALL"}, None), (PHYSICAL, "code")],
)
def test_every_field_has_means_and_profiles_in_physical_units(keys, system):
    write_plotfile(simulate(16, **keys, init__a__velocity=[3, 2, 1])._state, "plt00000")
    cells = yt.load("plt00000", unit_system=system).all_data()
    names = [("gas", name) for name in (*DERIVED, "density", "psi_real", "potential")]
    profile = yt.create_profile(cells, ("index", "radius"), names, n_bins=4, weight_field=None)
    for name in names:
        values = cells[name]
        means = values.mean(), cells.mean(name), cells.sum(name) / 16**3, profile[name].sum() / 16**3
        for mean in means:
            assert abs(mean.to_value(values.units) - values.d.mean()) < 1e-13 * np.abs(values.d).max(), name
        assert values.std().to_value(values.units) == pytest.approx(values.d.std(), rel=1e-13)
