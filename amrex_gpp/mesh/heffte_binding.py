"""heFFTe's distributed FFT, through the C interface of a library that the site has built."""

from __future__ import annotations

import ctypes
import functools
import os
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.teams import cuts_for
from amrex_gpp.parallel import launcher
from amrex_gpp.parallel.ranks import world

_NAMES = ("libheffte.so", "libheffte.so.2", "libheffte.dylib")
_ROOT_VARIABLES = ("HEFFTE_ROOT", "Heffte_ROOT")
# The quickest first: MKL, FFTW and heFFTe's own.
_BACKENDS = (2, 1, 0)
_UNSCALED, _ALONG_X, _USE_REORDER, _USE_PENCILS = 0, 0, 0, 2
_Corner, _Options = ctypes.c_int * 3, ctypes.c_int * 4


class HeffteUnavailable(RuntimeError):
    pass


@functools.cache
def _library() -> ctypes.CDLL:
    try:
        with launcher.hidden_in_a_farm():
            from mpi4py import MPI  # noqa: F401
    except (ImportError, RuntimeError) as error:
        raise HeffteUnavailable(
            f"heFFTe needs MPI even on one rank, and mpi4py does not load ({error})"
        ) from None
    roots = [os.environ[name] for name in _ROOT_VARIABLES if os.environ.get(name)]
    paths = [Path(root, folder, name) for root in roots for folder in ("lib", "lib64") for name in _NAMES]
    failures = []
    for name in [str(path) for path in paths if path.exists()] if roots else _NAMES:
        try:
            library = ctypes.CDLL(name)
        except OSError as error:
            failures.append(str(error))
            continue
        if not hasattr(library, "heffte_plan_create_r2c"):
            raise HeffteUnavailable(f"{name} lacks heFFTe's C interface")
        if launcher.links_another_mpi(name):
            raise HeffteUnavailable(f"{name} was built with another MPI library than mpi4py uses")
        return library
    reason = failures[0] if failures else f"{roots[0]} has no lib/{_NAMES[0]}"
    raise HeffteUnavailable(f"heFFTe does not load ({reason})")


@functools.cache
def _communicator() -> Any:
    """heFFTe's messages must not meet ours. A handle is an int in MPICH, and a pointer in Open MPI."""
    from mpi4py import MPI

    comm = (world().comm or MPI.COMM_SELF).Dup()
    return (ctypes.c_int if MPI._sizeof(comm) == ctypes.sizeof(ctypes.c_int) else ctypes.c_void_p)(
        comm.handle
    )


def _own_box(shape: np.ndarray, cut: int) -> np.ndarray:
    """An empty box stands for none."""
    layout = cuts_for(bx.whole(shape), shape, world().size)[cut].layout
    return layout.local_boxes[0] if len(layout.local) else np.zeros(6, dtype=np.int64)


class Plan:
    """Collective. Between `values` on this rank's `box`, and `spectrum` on its box of `modes`.

    Both are [z, y, x], and contiguous, since heFFTe would misread strides. The spectrum stays in the last
    cut, which saves the transposes back. A real field's holds only the modes with k_x ≥ 0.
    """

    def __init__(self, shape: np.ndarray, real: bool, box: np.ndarray | None = None) -> None:
        library, self._handle, options = _library(), ctypes.c_void_p(), _Options()
        self.box = _own_box(shape, 0) if box is None else box
        self.modes = _own_box(np.array([shape[0] // 2 + 1, *shape[1:]]) if real else shape, -1)
        known = (each for each in _BACKENDS if library.heffte_set_default_options(each, options) == 0)
        backend, sizes = next(known), bx.sizes(np.array([self.box, self.modes]))
        # Strided lines take half the time of reordered ones.
        options[_USE_REORDER] = 0
        options[_USE_PENCILS] = int(world().max(0 < sizes[0, 1] < shape[1]))
        # heFFTe counts in 32 bits, and its work space is a few times a rank's share.
        if world().max(sizes.prod(axis=1).max()) >= 1 << 29:
            raise HeffteUnavailable("a rank's share of the root is more than heFFTe can count")
        ends = [(_Corner(*b[:3]), _Corner(*(b[3:] - 1)), None) for b in (self.box, self.modes)]
        create, extra = (
            (library.heffte_plan_create_r2c, [_ALONG_X]) if real else (library.heffte_plan_create, [])
        )
        if status := create(
            backend, *ends[0], *ends[1], *extra, _communicator(), options, ctypes.byref(self._handle)
        ):
            raise HeffteUnavailable(
                f"heFFTe refuses a transform of {shape.tolist()} points, with status {status}"
            )
        # At the end MPI may have gone already.
        weakref.finalize(self, library.heffte_plan_destroy, self._handle).atexit = False
        self.values = np.empty(sizes[0, ::-1], dtype=float if real else complex)
        self.spectrum = np.empty(sizes[1, ::-1], dtype=complex)
        self._work = np.empty(library.heffte_size_workspace(self._handle), dtype=complex)
        self._forward = library.heffte_forward_d2z_buffered if real else library.heffte_forward_z2z_buffered
        self._backward = (
            library.heffte_backward_z2d_buffered if real else library.heffte_backward_z2z_buffered
        )

    def _call(self, function: Any, source: np.ndarray, target: np.ndarray) -> None:
        function(
            self._handle, *(ctypes.c_void_p(a.ctypes.data) for a in (source, target, self._work)), _UNSCALED
        )

    def forward(self) -> np.ndarray:
        self._call(self._forward, self.values, self.spectrum)
        return self.spectrum

    def backward(self) -> np.ndarray:
        """The inverse, times the number of points."""
        self._call(self._backward, self.spectrum, self.values)
        return self.values


@functools.cache
def heffte_problem() -> str | None:
    """Collective. Why heFFTe cannot be used, or None if it loads and transforms a known field rightly."""
    try:
        with world().together():
            _library()
        error = world().max([_test_error(real) for real in (True, False)]).max()
    except HeffteUnavailable as problem:
        return str(problem)
    return None if error < 1e-12 else f"heFFTe's test transform is off by {error:.2g}"


def _test_error(real: bool) -> float:
    shape, noise = np.array([18, 33, 35]), np.random.default_rng(0).normal(size=(2, 35, 33, 18))
    field, plan = noise[0] if real else noise[0] + 1j * noise[1], Plan(shape, real)
    own, modes = (bx.window(box, (0, 0, 0))[1:] for box in (plan.box, plan.modes))
    plan.values[...] = field[own]
    there = (plan.forward() - np.fft.fftn(field)[modes]) / np.sqrt(field.size)
    back = plan.backward() / field.size - field[own]
    return float(np.max([np.abs(there).max(initial=0), np.abs(back).max(initial=0)]))
