"""The inputs files that ship with the package."""

from __future__ import annotations

from pathlib import Path

from amrex_gpp.inputs.errors import InputError, choose_from, quote

_SUFFIX = ".inputs"


def shipped(in_wheel: str, in_checkout: str) -> Path:
    """A folder that a wheel holds inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    return package / in_wheel if (package / in_wheel).is_dir() else package.parent / in_checkout


def examples() -> dict[str, Path]:
    """Name → file."""
    root = shipped("examples", "inputs")
    paths = root.rglob(f"*{_SUFFIX}")
    found = {path.relative_to(root).as_posix().removesuffix(_SUFFIX): path for path in paths}
    return {name: found[name] for name in sorted(found, key=lambda name: (name.count("/"), name))}


def find_example(name: str, asked_by: str = "--example") -> Path:
    known = examples()
    if path := known.get(name.removesuffix(_SUFFIX)):
        return path
    raise InputError(f"{asked_by}: there is no example {quote(name)}. {choose_from(name, known)}.")


def describe_examples() -> str:
    """A line each: the name, and the comment that opens the file."""
    known = examples()
    width = max(map(len, known), default=0)
    lines = []
    for name, path in known.items():
        first = path.read_text(encoding="utf-8").partition("\n")[0]
        lines.append(f"{name:{width}}  {first.lstrip('# ') if first.startswith('#') else ''}".rstrip())
    return "\n".join(lines)
