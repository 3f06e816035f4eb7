from amrex_gpp.initial import isolated_soliton, stability_limit

star = isolated_soliton(
    central_density=1.0, g=1.0
)  # or mass=; also boson_mass, poisson_coefficient, scale_factor
star.mass, star.omega, star.radius  # 60.79189, -1.245778, 1.921450 (half density)
star.kinetic, star.potential, star.interaction  # K, W, I
star.central_potential  # V(0), with V = 0 at infinity
r = [0.0, 1.0, 2.0]
star.amplitude(r), star.density(r), star.enclosed_mass(r), star.empirical_density(r)
stability_limit()  # the critical α and the largest M √|g|
