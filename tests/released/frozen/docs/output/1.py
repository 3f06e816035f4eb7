import yt

ds = yt.load("plt00010")
ds.parameters["gpp.g"]  # every key of the run, in the solver's units
yt.SlicePlot(ds, "z", ("gas", "density")).annotate_grids().save()
ds.all_data()["gas", "quantum_potential"]
