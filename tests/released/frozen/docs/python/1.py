import amrex_gpp as gpp

sim = gpp.Simulation.from_inputs("inputs/soliton_merger.inputs", {"amr.max_level": 0, "verbose": False})
sim.run(until=1.0)
print(sim.time, sim.diagnostics()["energy"])
density = sim.sample("density")  # indexed [x, y, z]
