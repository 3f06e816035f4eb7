"""Draw the density about its peak beside the soliton fit, as profile.png, with the numbers in profile.csv."""

from amrex_gpp.analysis import fit_soliton, load, profile_figure, profile_table, radial_profile, scripts
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("profile", __doc__)
    profiles = [radial_profile(load(options.run, time), field=options.field) for time in options.times]
    fits = [] if options.no_fit else [fit_soliton(profile) for profile in profiles]
    for profile, fit in zip(profiles, fits, strict=False):
        print(f"t = {profile.snapshot.time:g}: {fit.describe()}")
    scripts.save_results(options, "profile.png", profile_figure(profiles, fits), profile_table(profiles))


if __name__ == "__main__":
    scripts.run(main)
