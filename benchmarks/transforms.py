"""A complex and a real pair of 3D transforms, which a stage of a splitting needs, by each means."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np


def pairs(n: int) -> dict[str, Callable[[], object]]:
    import ducc0
    import pyfftw

    from amrex_gpp.mesh.engines import BuiltIn

    waves, real = pyfftw.empty_aligned((n, n, n), complex), pyfftw.empty_aligned((n, n, n), float)
    half, axes = pyfftw.empty_aligned((n, n, n // 2 + 1), complex), (0, 1, 2)
    ends = (
        (waves, waves, "FORWARD"),
        (waves, waves, "BACKWARD"),
        (real, half, "FORWARD"),
        (half, real, "BACKWARD"),
    )
    plans = [pyfftw.FFTW(source, target, axes, f"FFTW_{way}") for source, target, way in ends]
    # Zeros take as long as any other values, and stay finite.
    waves[:] = real[:] = 0
    parts, engine, matrix = np.zeros((2, n, n, n)), BuiltIn(), np.eye(n)
    symbols, eigenvalues = [engine.prepared(np.ones(n))] * 3, [np.ones(n)] * 3

    def by_ducc0() -> None:
        ducc0.fft.c2c(ducc0.fft.c2c(waves, out=waves), forward=False, out=waves)
        ducc0.fft.c2r(
            ducc0.fft.r2c(real, out=half), lastsize=n, forward=False, out=real, allow_overwriting_input=True
        )

    def built_in() -> None:
        engine.convolve(parts, axes, symbols, parts)
        engine.hartley(parts[:1], (0, 1))
        engine.solve_along_z(parts[:1], eigenvalues)
        engine.hartley(parts[:1], (0, 1))

    def by_matrices() -> None:
        """One product for each axis drifts Ψ, and two solve for V."""
        for values in (waves, real, real):
            along = matrix.astype(values.dtype)
            along @ (along @ (values.reshape(-1, n) @ along).reshape(n, n, n)).reshape(n, -1)

    return {
        "FFTW": lambda: [plan.execute() for plan in plans],
        "ducc0": by_ducc0,
        "the built-in FFT": built_in,
        "matrix products": by_matrices,
    }
