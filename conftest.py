"""Shared by the tests and the examples in docstrings."""

import gc
import os

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

# BLAS threads change the last bit of a weight, so this process and its children get one each.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)
gc.set_threshold(100_000)  # the imports make many objects that stay
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _only_built_in_parts():
    """What one test registers, the next does not see."""
    import simulate

    parts = (simulate.Decoder, simulate.Fading, simulate.Fec, simulate.Protocol, simulate.Code)
    before = [dict(part.kinds) for part in parts]
    yield
    for part, kinds in zip(parts, before, strict=True):
        part.kinds.clear()
        part.kinds.update(kinds)


def pytest_collection_finish():
    gc.freeze()  # what has been imported stays


def pytest_collection_modifyitems(items):
    """The reproduction's own test runs this example, on the results that it has made anyway."""
    items[:] = [item for item in items if not item.name.endswith("paper.reproduce_paper")]
