"""The command line and the output that the benchmark scripts share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence

Section = Callable[[], None]


def report(what: str, value: float, at_most: float | None = None, at_least: float | None = None) -> None:
    verdict = ""
    if at_most is not None:
        verdict = f"at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"  {what:<68}{value:>10.3g}   {verdict}", flush=True)


def main(description: str, sections: Sequence[Section], on_request: Sequence[Section] = ()) -> None:
    """Run the sections named on the command line, or else all but those `on_request`."""
    by_name = {section.__name__: section for section in (*sections, *on_request)}
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", help=", ".join(by_name))
    names = parser.parse_args().sections or [section.__name__ for section in sections]
    if unknown := set(names) - set(by_name):
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(by_name)}")
    for name in names:
        print(f"{name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()
