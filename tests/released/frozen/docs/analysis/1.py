from amrex_gpp import analysis

snapshot = analysis.load("merger", time=40)
profile = analysis.radial_profile(snapshot)
fit = analysis.fit_soliton(profile)
print(fit.core_radius, fit.deviation)
analysis.profile_figure([profile], [fit]).savefig("profile.png")
