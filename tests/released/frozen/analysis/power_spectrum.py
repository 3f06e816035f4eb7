"""Draw the power spectrum of the density contrast, as spectrum.png, with the numbers in spectrum.csv."""

import numpy as np

from amrex_gpp.analysis import load, power_spectrum, scripts, spectrum_figure


def main() -> None:
    parser = scripts.parser(__doc__)
    parser.add_argument("--times", nargs="+", type=float, default=[None], help="default: the last")
    parser.add_argument("--level", type=int, default=0, help="the level whose spacing is used")
    parser.add_argument("--field", help="one of several fields (default: all together)")
    options = parser.parse_args()

    spectra = [
        power_spectrum(load(options.run, time), options.level, options.field) for time in options.times
    ]
    path = scripts.output_path(options, "spectrum.png")
    scripts.save(spectrum_figure(spectra), path)
    columns = {"time": np.concatenate([np.full(len(each.power), each.snapshot.time) for each in spectra])}
    for name in ("wavenumber", "power", "modes"):
        columns[name] = np.concatenate([getattr(each, name) for each in spectra])
    scripts.save_table(columns, path.with_suffix(".csv"))


if __name__ == "__main__":
    scripts.run(main)
