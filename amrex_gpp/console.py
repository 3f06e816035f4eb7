"""Text for the user, whatever the terminal can show. This module imports nothing heavy."""

from __future__ import annotations

import codecs
import os
import sys
import unicodedata
from contextlib import suppress
from typing import TextIO

_SPELLINGS = {"−": "-", "–": "-", "²": "^2", "³": "^3", "½": "1/2", "∇": "nabla", "∝": "~", "×": "x"}


def _spell(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower() if character.islower() else name.split()[-1].title()
    plain = _SPELLINGS.get(character) or unicodedata.normalize("NFKC", character)
    return plain.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


codecs.register_error("amrex_gpp.spell", _spell_out)


def plural(noun: str, number: float) -> str:
    return noun + ("" if number == 1 else "es" if noun.endswith(("s", "x")) else "s")


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line. A log that cannot be written is no reason to lose a run."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        # One write, so that a launcher that merges streams keeps the line whole.
        stream.write(f"{text}\n".encode(encoding, "amrex_gpp.spell").decode(encoding))
        stream.flush()
    except BrokenPipeError:
        # Python would otherwise fail on the same text again as it exits.
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
    except OSError:
        pass


def is_terminal(stream: TextIO) -> bool:
    """Open MPI gives every rank a terminal of its own making, even when its output goes to a file."""
    return stream.isatty() and "OMPI_COMM_WORLD_SIZE" not in os.environ
