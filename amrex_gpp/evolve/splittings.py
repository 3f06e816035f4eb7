"""The weights of the kicks and the drifts of each splitting."""

from __future__ import annotations


def _symmetric(
    kicks: tuple[float, ...], drifts: tuple[float, ...]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Complete the first weights to a palindrome of kicks around drifts, each summing to 1."""
    drifts = (*drifts, 0.5 - sum(drifts))
    return (*kicks, 1 - 2 * sum(kicks), *kicks[::-1]), (*drifts, *drifts[::-1])


SPLITTINGS = {
    # Strang's kick, drift, kick.
    "split2": ((0.5, 0.5), (1.0,)),
    # Blanes and Moan's six-stage fourth-order Nyström method, J. Comput. Appl. Math. 142, 313 (2002).
    "split4": _symmetric(
        (0.0829844064174052, 0.396309801498368, -0.0390563049223486), (0.245298957184271, 0.604872665711080)
    ),
}
