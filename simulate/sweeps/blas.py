"""One BLAS thread while a sweep runs. More would only spin on the cores that its workers need."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock, _limits, _sweeps = threading.Lock(), ExitStack(), list[None]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so the last sweep to end puts it back."""
    with _lock:
        if not _sweeps:
            _limits.enter_context(threadpool_limits(1, "blas"))
        _sweeps.append(None)
    try:
        yield
    finally:
        with _lock:
            _sweeps.pop()
            if not _sweeps:
                _limits.close()
