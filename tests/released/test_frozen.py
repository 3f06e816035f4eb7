import hashlib

from released.observe import HERE


def test_nothing_that_the_release_left_has_been_edited():
    sums = dict(reversed(line.split()) for line in (HERE / "SHA256SUMS").read_text().splitlines())
    assert "surface.json" in sums
    assert [
        name for name in sums if hashlib.sha256((HERE / name).read_bytes()).hexdigest() != sums[name]
    ] == []
