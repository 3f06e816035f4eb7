import pytest

from amrex_gpp.inputs import InputError, load_settings


@pytest.fixture
def load(tmp_path):
    """Loads the text as run.inputs, with a small box added at the end unless it has its own."""

    def load(text="", overrides=()):
        lines = [text]
        if "amr.n_cell =" not in text:
            lines.append("amr.n_cell = 32 32 32")
        if "prob_hi =" not in text and "prob_extent =" not in text:
            lines.append("geometry.prob_hi = 8 8 8")
        (tmp_path / "run.inputs").write_text("\n".join(lines), encoding="utf-8")
        return load_settings(tmp_path / "run.inputs", overrides)

    return load


@pytest.fixture
def refusal(load):
    """The lines of the error that the text must give."""

    def refusal(text="", overrides=()):
        with pytest.raises(InputError) as caught:
            load(text, overrides)
        return str(caught.value).splitlines()

    return refusal
