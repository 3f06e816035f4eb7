"""Draw the lines round which the phase winds, as vortices.png, with their points in vortices.csv."""

import numpy as np

from amrex_gpp.analysis import load, scripts, vortex_figure, vortex_lines


def main() -> None:
    parser = scripts.parser(__doc__)
    parser.add_argument("--time", type=float, help="take the plotfile nearest to this time")
    parser.add_argument("--level", type=int, default=0, help="the level whose spacing is used")
    parser.add_argument("--field", help="which of several fields")
    parser.add_argument(
        "--floor", type=float, default=1e-6, help="ignore densities below this part of the peak"
    )
    options = parser.parse_args()

    snapshot = load(options.run, options.time)
    lines = vortex_lines(snapshot, options.level, options.field, options.floor)
    path = scripts.output_path(options, "vortices.png")
    scripts.save(vortex_figure(snapshot, lines), path)
    x, y, z = np.concatenate([np.empty((0, 3)), *lines]).T
    numbers = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    scripts.save_table({"line": numbers, "x": x, "y": y, "z": z}, path.with_suffix(".csv"))


if __name__ == "__main__":
    scripts.run(main)
