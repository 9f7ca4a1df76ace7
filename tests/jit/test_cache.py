"""The compile cache: a damaged file is a miss, and never an error."""

import pickle

import numba
import pytest

from vleflow._jit import cache
from vleflow.solver.run import warm_up


def twice(x):
    return 2 * x


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Calls `twice` as a new process would, and tells whether it came from the cache."""
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(twice, "__module__", "vleflow._version")  # only the package is cached

    def call():
        kernel = numba.njit(twice)
        kernel._cache = cache.SourceCache(twice, link=lambda machine_code: None)
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    return call


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data[:1000] + bytes(100) + data[1100:],
    ],
    ids=["empty", "cut short", "zeros", "a hole in the machine code"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(call, tmp_path, damage):
    assert (call(), call()) == (False, True)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert (call(), call()) == (False, True)


def test_the_first_release_can_share_the_folder(call, tmp_path):
    call()
    (file,) = tmp_path.rglob("*.nbc")
    assert isinstance(pickle.loads(file.read_bytes()), tuple)


def test_the_notice_of_a_compile_says_where_the_cache_is(monkeypatch):
    assert str(cache.cache_root()) in warm_up.compiling_notice()
    monkeypatch.setattr(warm_up, "cache_root", lambda: None)
    assert "VLEFLOW_CACHE" in warm_up.compiling_notice()
