"""Whatever has happened to the compile cache, it costs only time."""

import numba
import pytest

from streamer.core.jit import jit


def doubled(value):
    return 2 * value


def flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 255]) + data[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda data: data[:50], lambda data: b"", lambda data: bytes(len(data)), flipped]
)
def test_a_damaged_file_is_compiled_again_and_mended(damage, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    jit(doubled)(1)
    [path] = tmp_path.rglob("*.code")
    path.write_bytes(damage(path.read_bytes()))
    for hits in (0, 1):
        loop = jit(doubled)
        assert (loop(4), sum(loop.stats.cache_hits.values())) == (8, hits)


def test_a_cache_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    jit(doubled)(1)
    [path] = tmp_path.rglob("*.code")
    path.unlink()
    path.mkdir()
    assert jit(doubled)(4) == 8
    assert list(path.parent.iterdir()) == [path]
