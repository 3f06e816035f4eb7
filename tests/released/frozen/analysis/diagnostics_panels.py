"""Draw the energies, the virial ratio, the mass and the peak density of each run, as diagnostics.png."""

from amrex_gpp.analysis import diagnostics_panels, scripts


def main() -> None:
    options = scripts.parser(__doc__, several_runs=True).parse_args()
    figure = diagnostics_panels(scripts.titles(options.runs))
    scripts.save(figure, scripts.output_path(options, "diagnostics.png"))


if __name__ == "__main__":
    scripts.run(main)
