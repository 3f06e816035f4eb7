from amrex_gpp import analysis

psi = analysis.load("snapshot00010.h5").uniform("psi")  # the root, [x, y, z], bit for bit
