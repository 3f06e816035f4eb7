import amrex_gpp as gpp

sim = gpp.Simulation.from_inputs("inputs/soliton_merger.inputs", {"amr.max_level": 0})
sim.run(until=5.0)
print(sim.diagnostics()["energy"], sim.sample("density").max())
