"""Run this file to rewrite the reference in docs/inputs.md from the table of keys."""

from pathlib import Path

from amrex_gpp.inputs import describe_keys, load_settings
from amrex_gpp.inputs.reference import markdown_reference

DOCS = Path(__file__).parents[2] / "docs"
MARKER = "<!-- The rest is generated: python tests/inputs/test_reference.py -->\n\n"


def current_page():
    return (DOCS / "inputs.md").read_text("utf-8").partition(MARKER)[0] + MARKER + markdown_reference()


def test_the_reference_is_current():
    assert (DOCS / "inputs.md").read_text("utf-8") == current_page(), __doc__


def test_describe_keys_lists_every_key(load):
    listed = {line.split()[0] for line in describe_keys().splitlines() if line}
    assert set(load("init.objects = NAME\ninit.NAME.type = soliton")) <= listed


def test_the_examples_in_the_docs_load(tmp_path):
    for page in ("inputs.md", "units.md"):
        (tmp_path / "in").write_text((DOCS / page).read_text("utf-8").split("```\n")[1], "utf-8")
        settings = load_settings(tmp_path / "in")
        assert settings.members("init") and not settings.warnings


if __name__ == "__main__":
    (DOCS / "inputs.md").write_text(current_page(), "utf-8")
