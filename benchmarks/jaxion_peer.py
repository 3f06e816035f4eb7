"""The problem *smooth* in Jaxion, with its own defaults: single precision, and 154 steps here."""

from __future__ import annotations

import os
import time

import numpy as np
import problems

from amrex_gpp.initial import isolated_soliton


def smooth_in_jaxion(double: bool) -> dict[str, float]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import jax

    jax.config.update("jax_enable_x64", double)
    import jax.numpy as jnp
    import jaxion

    def timed_run(end: float) -> tuple[float, int, np.ndarray]:
        # With lengths in kpc, our unit of time is m/ħ and our unit of density ħ²/(4πGm²).
        time_unit = jaxion.Simulation({"output": {"save": False}}).m_per_hbar
        density_unit = 1 / (4 * np.pi * jaxion.constants["gravitational_constant"] * time_unit**2)
        sim = jaxion.Simulation(
            {
                "domain": {"box_size": 40.0, "resolution_base": 64},
                "time": {"end": end * time_unit},
                "output": {"save": False, "num_checkpoints": 1},
            }
        )
        x, y, z = np.ix_(*[np.linspace(-20, 20, 64, endpoint=False)] * 3)
        psi = isolated_soliton(central_density=1.0).amplitude(np.sqrt(x**2 + y**2 + z**2)) * np.exp(1j * x)
        sim.state["psi"] = jnp.asarray(psi * np.sqrt(density_unit))
        start = time.process_time()
        sim.run()
        return (
            time.process_time() - start,
            sim.nt,
            np.abs(np.asarray(sim.state["psi"], complex)) ** 2 / density_unit,
        )

    # Jaxion compiles its loop anew in each run: a run of two steps measures that, to be taken off.
    timed_run(0.13)
    overhead, few, _ = timed_run(0.13)
    seconds, steps, density = timed_run(10.0)
    return {
        "seconds": (seconds - overhead) * steps / (steps - few),
        "error": problems.relative_error(density, problems.smooth_reference()),
    }
