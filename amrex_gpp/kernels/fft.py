"""The FFT of a tile of lines, of any length. Its spectrum stays in the order in which the passes leave it."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from amrex_gpp.kernels.butterflies import (
    BACKWARD,
    CONVOLVE,
    FORWARD,
    FORWARD_INNERMOST,
    POINT,
    RADICES,
    roots_of_unity,
    small_pass,
)
from amrex_gpp.kernels.simd import LANES, inlined, kernel, load, load_one, splat, store

_LARGEST_SMALL = RADICES[-1]
# A row of a plan's passes: the radix, the span, and where its twiddles start.
_RADIX, _SPAN, _TWIDDLES = range(3)


@functools.cache
def radices(length: int) -> tuple[int, ...]:
    """The prime factors in falling order, with twos paired. CONVOLVE needs a small radix innermost."""
    found = []
    for radix in (4, *range(2, length + 1)):
        while length % radix == 0:
            found.append(radix)
            length //= radix
    return tuple(sorted(found, reverse=True))


def cost(length: int) -> float:
    """Of one line there and back, in passes of radix 4 over a point, with two for loading and storing it."""
    return length * (2 + sum(radix / 2.7 if radix % 2 else (radix + 4) / 8 for radix in radices(length)))


@functools.cache
def quick_length(least: int) -> int:
    """The cheapest length that is at least this."""
    return min(range(least, least + least // 4 + 2), key=cost)


# What to fetch into the cache meanwhile: the address of a list of offsets, and two addresses to add them to.
Ahead = tuple[int, int, int]


@dataclass(frozen=True)
class Plan:
    """After `forward`, point p holds the mode `modes[p]`, and point `opposites[p]` its negative."""

    passes: np.ndarray
    twiddles: np.ndarray
    modes: np.ndarray
    opposites: np.ndarray


@functools.lru_cache(maxsize=256)
def plan(length: int) -> Plan:
    """Decimation in frequency: each pass splits blocks of radix·span points into `radix` of `span`."""
    passes, twiddles, span, modes = [], [np.zeros(0)], length, np.zeros(1, dtype=np.int64)
    for radix in radices(length):
        block, span = span, span // radix
        passes.append((radix, span, sum(map(len, twiddles))))
        powers = np.outer(np.arange(span), np.arange(radix)).ravel()
        # A large radix has its own roots of unity after its twiddles.
        powers = np.append(powers, span * np.arange(radix * (radix > _LARGEST_SMALL)))
        twiddles.append(roots_of_unity(powers, block).conj().view(float))
        modes = np.add.outer(modes, len(modes) * np.arange(radix)).ravel()
    table = np.array(passes, dtype=np.int64).reshape(-1, 3)
    return Plan(table, np.concatenate(twiddles), modes, np.argsort(modes)[-modes % length])


@kernel
def _multiply(start: int, step: int, count: int, factors: int, sign: float) -> None:
    """Points `step` values apart, each by its complex factor, which a `sign` of −1 conjugates."""
    for q in range(count):
        cos, sin = load_one(factors, 2 * q), sign * load_one(factors, 2 * q + 1)
        re, im = load(start, q * step), load(start, q * step + LANES)
        store(start, q * step, cos * re - sin * im)
        store(start, q * step + LANES, cos * im + sin * re)


@kernel
def _prime_butterfly(start: int, step: int, radix: int, roots: int, sign: float, spare: int) -> None:
    """y_p, y_(−p) = x₀ + Σ_q (x_q + x_(−q)) Re ω^pq ± i (x_q − x_(−q)) Im ω^pq."""
    first_re, first_im = load(start, 0), load(start, LANES)
    for q in range(1, radix // 2 + 1):
        for part in (0, LANES):
            ahead, behind = load(start, q * step + part), load(start, (radix - q) * step + part)
            store(spare, q * POINT + part, ahead + behind)
            store(spare, (radix - q) * POINT + part, sign * (ahead - behind))
    for p in range(radix // 2 + 1):
        even_re, even_im, odd_re, odd_im, power = first_re, first_im, splat(0.0), splat(0.0), 0
        for q in range(1, radix // 2 + 1):
            power += p - radix * (power + p >= radix)
            cos, sin = load_one(roots, 2 * power), load_one(roots, 2 * power + 1)
            even_re = even_re + cos * load(spare, q * POINT)
            even_im = even_im + cos * load(spare, q * POINT + LANES)
            odd_re = odd_re + sin * load(spare, (radix - q) * POINT)
            odd_im = odd_im + sin * load(spare, (radix - q) * POINT + LANES)
        store(start, p * step, even_re - odd_im)
        store(start, p * step + LANES, even_im + odd_re)
        if p:
            store(start, (radix - p) * step, even_re + odd_im)
            store(start, (radix - p) * step + LANES, even_im - odd_re)


@kernel
def _run_pass(
    kind: int, radix: int, tile: int, length: int, span: int, factors: int, spare: int, ahead: Ahead
) -> None:
    if radix <= _LARGEST_SMALL:
        small_pass(kind, radix, tile, length, span, factors, ahead)
        return
    sign, step = 1.0 if kind in (FORWARD, FORWARD_INNERMOST) else -1.0, span * POINT
    for first in range(0, length, radix * span):
        for j in range(span):
            start, twiddles = tile + 8 * (first + j) * POINT, factors + 16 * j * radix
            _multiply(start, step, radix * (kind == BACKWARD), twiddles, sign)
            _prime_butterfly(start, step, radix, factors + 16 * span * radix, sign, spare)
            _multiply(start, step, radix * (kind == FORWARD), twiddles, sign)


@inlined
def _run_passes(
    backward: bool, count: int, tile: int, passes: np.ndarray, twiddles: int, spare: int, ahead: Ahead
) -> Ahead:
    """The first `count` passes, or their inverses in the opposite order. Returns what is still ahead."""
    length = passes[0, _RADIX] * passes[0, _SPAN] if count else 1
    for step in range(count):
        n = count - 1 - step if backward else step
        span, factors = passes[n, _SPAN], twiddles + 8 * passes[n, _TWIDDLES]
        kind = (FORWARD if span > 1 else FORWARD_INNERMOST) + backward * (BACKWARD - FORWARD)
        _run_pass(kind, passes[n, _RADIX], tile, length, span, factors, spare, ahead)
        ahead = ahead[0] + 8 * (length // passes[n, _RADIX]), ahead[1], ahead[2]
    return ahead


@kernel
def transform(backward: bool, tile: int, passes: np.ndarray, twiddles: int, spare: int, ahead: Ahead) -> None:
    """f̂_k = Σ_j f_j exp(−2πi jk/n), or n times its inverse. `spare` is a tile's worth of work space."""
    _run_passes(backward, len(passes), tile, passes, twiddles, spare, ahead)


@kernel
def convolve(
    tile: int,
    length: int,
    passes: np.ndarray,
    twiddles: int,
    factors: int,
    spare: int,
    ahead: Ahead,
    later: Ahead,
) -> None:
    """Forward, times the complex `factors` in the order of the plan's modes, and backward.

    The way there fetches `ahead`, and the way back `later`.
    """
    fused = len(passes) > 0 and passes[-1, _RADIX] <= _LARGEST_SMALL
    ahead = _run_passes(False, len(passes) - fused, tile, passes, twiddles, spare, ahead)
    if fused:
        _run_pass(np.int64(CONVOLVE), passes[-1, _RADIX], tile, length, np.int64(1), factors, spare, ahead)
    else:
        _multiply(tile, np.int64(POINT), length, factors, 1.0)
    _run_passes(True, len(passes) - fused, tile, passes, twiddles, spare, later)
