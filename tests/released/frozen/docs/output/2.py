ds = yt.load(
    "plt00010", units_override={"length_unit": (1, "kpc"), "mass_unit": (1, "Msun"), "time_unit": (1, "Myr")}
)
