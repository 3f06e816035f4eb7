"""Draw the power spectrum of the density contrast, as spectrum.png, with the numbers in spectrum.csv."""

from amrex_gpp.analysis import load, power_spectrum, scripts, spectrum_figure, spectrum_table
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("spectrum", __doc__)
    spectra = [
        power_spectrum(load(options.run, time), options.level, options.field) for time in options.times
    ]
    scripts.save_results(options, "spectrum.png", spectrum_figure(spectra), spectrum_table(spectra))


if __name__ == "__main__":
    scripts.run(main)
