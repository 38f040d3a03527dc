"""An index that an earlier release left behind counts as empty."""

import pickle

import numba
import pytest

from app.kernels.jit import _Index


@pytest.mark.parametrize("content", [b"capp.arrays\nGone\n.", b"capp.gone\nGone\n.", b""])
def test_an_index_that_cannot_be_read_is_written_anew(tmp_path, content):
    (tmp_path / "kernel.nbi").write_bytes(pickle.dumps(numba.__version__) + content)
    index = _Index(str(tmp_path), "kernel", b"stamp")
    assert index.load("key") is None
    index.save("key", "code")
    assert index.load("key") == "code"
