"""Copying an example or the tutorial into the working directory."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path

from amrex_gpp.driver.examples import find_example, shipped
from amrex_gpp.inputs.errors import InputError, Report
from amrex_gpp.inputs.lexer import definitions


def copy_example(name: str) -> str:
    """Returns what to tell the user."""
    inputs = find_example(name)
    lines = _copy({each.relative_to(inputs.parent): each for each in _with_its_files(inputs)})
    return "\n".join([*lines, f"To run it: amrex-gpp {shlex.quote(inputs.name)}"])


def copy_tutorial() -> str:
    """Returns what to tell the user."""
    folder = shipped("tutorial", "docs/tutorial")
    if not (notebooks := sorted(folder.glob("*.ipynb"))):
        raise InputError(f"--tutorial: there is no notebook in {folder}. Install amrex-gpp again.")
    lines = _copy({Path(each.name): each for each in notebooks})
    if not find_spec("jupyterlab"):
        lines.append("JupyterLab is not installed here. To get it: pip install jupyterlab")
    return "\n".join([*lines, f"To open the tutorial: jupyter lab {shlex.quote(notebooks[0].name)}"])


def _with_its_files(inputs: Path) -> Iterator[Path]:
    """An inputs file, and each file beside it that one of its values names."""
    yield inputs
    for definition in definitions(inputs.read_text(encoding="utf-8"), inputs.name, Report()):
        for path in (inputs.parent / word.text for word in definition.words or ()):
            if os.path.isfile(path):
                yield from _with_its_files(path) if definition.key == "FILE" else [path]


def _copy(sources: Mapping[Path, Path]) -> list[str]:
    """Copy all, or none if a name is taken by something else. Returns a line for each."""
    contents = {target: source.read_bytes() for target, source in sources.items()}
    there = [target for target in contents if os.path.lexists(target)]
    for target in there:
        if not (target.is_file() and target.read_bytes() == contents[target]):
            raise InputError(
                f"{target} is already here and differs, so nothing was copied. "
                "Rename it, or work in another directory."
            )
    for target, content in contents.items():
        if target not in there:
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as file:
                file.write(content)
    return [f"{target} is already here" if target in there else f"Wrote {target}" for target in contents]
