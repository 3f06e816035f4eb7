"""Draw the density about its peak beside the soliton fit, as profile.png, with the numbers in profile.csv."""

import numpy as np

from amrex_gpp.analysis import fit_soliton, load, profile_figure, radial_profile, scripts


def main() -> None:
    parser = scripts.parser(__doc__)
    parser.add_argument("--times", nargs="+", type=float, default=[None], help="default: the last")
    parser.add_argument("--field", help="which of several fields")
    parser.add_argument("--no-fit", action="store_true")
    options = parser.parse_args()

    profiles = [radial_profile(load(options.run, time), field=options.field) for time in options.times]
    fits = [] if options.no_fit else [fit_soliton(profile) for profile in profiles]
    for profile, fit in zip(profiles, fits, strict=False):
        print(
            f"t = {profile.snapshot.time:g}: central density {fit.central_density:.5g}, core radius "
            f"{fit.core_radius:.5g}, within {fit.deviation:.1%} of the fit inside it"
        )
    path = scripts.output_path(options, "profile.png")
    scripts.save(profile_figure(profiles, fits), path)
    columns = {
        "time": np.concatenate([np.full(len(each.radius), each.snapshot.time) for each in profiles]),
        "radius": np.concatenate([each.radius for each in profiles]),
        "density": np.concatenate([each.density for each in profiles]),
    }
    scripts.save_table(columns, path.with_suffix(".csv"))


if __name__ == "__main__":
    scripts.run(main)
