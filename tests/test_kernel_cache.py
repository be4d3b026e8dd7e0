"""The kernels' machine code is kept on disk where that is possible."""

import os
import subprocess
import sys
import threading

import numba
import pytest

from dca import DcaError
from dca.flow import jit, loading


def loads_from_the_cache():
    """Make the kernel anew, as another process would, and call it."""

    def double(number):
        return 2 * number

    compiled = jit.kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def test_a_kernel_is_kept_until_any_source_changes(monkeypatch):
    assert [loads_from_the_cache(), loads_from_the_cache()] == [False, True]
    monkeypatch.setattr(jit, "_VERSION", "_edited")
    assert not loads_from_the_cache()


def test_no_folder_is_writable(monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError("read-only")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # permissions would not stop root
    assert [loads_from_the_cache(), loads_from_the_cache()] == [False, False]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 100])
def test_a_truncated_file_gets_a_remedy(tmp_path, monkeypatch, suffix, kept):
    loads_from_the_cache()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    monkeypatch.setattr(loading, "_loaded", threading.Event())
    monkeypatch.setattr(loading, "_first_half", loads_from_the_cache)
    with pytest.raises(DcaError, match="NUMBA_CACHE_DIR"):
        loading.load(print)


@pytest.mark.slow
def test_only_the_first_process_compiles(tmp_path):
    command = [sys.executable, "-c", "from dca.flow.loading import load; load(print)"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output(command, env=env, text=True) for _ in range(2))
    assert first.count("compiling") == 1 and second == ""
