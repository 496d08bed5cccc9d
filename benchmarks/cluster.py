"""How much of its speed a run keeps when its Dask scheduler is far away."""

from collections.abc import Iterator
from functools import partial

from distributed import Client, LocalCluster

import simulate
from benchmarks.timing import Line, in_turns, seconds
from tests.support.delay import delayed


def distant_scheduler() -> Iterator[Line]:
    run = partial(simulate.sweep, snr_db=14, decoders="sphere", sampler="plain", min_frames=500_000)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        delayed(cluster.scheduler_address, round_trip=0.3) as proxy,
        Client(cluster.scheduler_address) as near,
        Client(proxy) as far,
    ):
        timers = (partial(seconds, partial(run, scheduler=client)) for client in (near, far))
        direct, distant = in_turns(*timers, turns=1)
    measured = f"{direct / distant:.0%} of the speed, in a run of {direct:.0f} s"
    yield Line("a scheduler 300 ms away", measured, "80%", direct / distant >= 0.8)
