"""Dask on the loopback address: the local counts, whatever befalls the cluster."""

import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
from delay import delayed
from helpers import SMALL, frames, mostly_long

import simulate
from simulate.sweeps.cluster import open_cluster

distributed = pytest.importorskip("distributed")
STUDY = SMALL | {"snr_db": [15, 45], "decoders": ["list", "dfe"], "min_frames": 0}


@pytest.fixture
def client(request):
    """Workers that are threads start sooner, and their tasks still go through a socket."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    options |= {"protocol": "tcp", "processes": getattr(request, "param", "") != "threads"}
    cluster = distributed.LocalCluster(n_workers=2, **options)
    with cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_local_counts(client):
    study, killed = STUDY | frames(60_000), threading.Event()
    address, victim = next(iter(client.run(os.getpid).items()))

    def kill_when_busy():
        for _ in range(3000):
            if client.processing().get(address):
                os.kill(victim, signal.SIGKILL)
                return killed.set()
            time.sleep(0.02)

    threading.Thread(target=kill_when_busy, daemon=True).start()
    remote = simulate.sweep(scheduler=client, **study)
    assert killed.is_set()
    assert remote.identical(simulate.sweep(**study))


@pytest.mark.long
def test_a_distant_scheduler(client):
    with delayed(client.scheduler.address, round_trip=0.3) as address:
        # The limit only turns a stall into a failure. A sound run takes a tenth of it.
        remote = simulate.sweep(scheduler=address, max_time=100, **STUDY | frames(20_000))
        with open_cluster(address) as cluster:
            cluster.submit(time.sleep, 0.01).result(100)
            assert cluster.width() > 2 * 10
    assert remote.identical(simulate.sweep(max_time=100, **STUDY | frames(20_000)))


@pytest.mark.long
def test_other_versions_and_missing_installations_are_named(client, monkeypatch):
    def set_version():
        import dmtkit

        dmtkit.__version__ = "0.0.1"

    def uninstall():
        import sys

        sys.modules["simulate.engine.batch"] = None

    worker = next(iter(client.nthreads()))
    for change, cause in ((set_version, "has dmtkit 0.0.1"), (uninstall, "cannot import dmtkit")):
        client.run(change, workers=[worker])
        with pytest.raises(simulate.InputError, match=f"worker {worker} {cause}"):
            simulate.sweep(scheduler=client, **STUDY)
    # This scheduler runs in the test's own process.
    monkeypatch.setitem(sys.modules, "simulate.engine.batch", None)
    with pytest.raises(simulate.InputError, match="scheduler cannot import dmtkit"):
        simulate.sweep(scheduler=client, **STUDY)


@pytest.mark.long
def test_a_worker_that_changes_after_the_check_is_caught(client):
    def set_version():
        import dmtkit

        dmtkit.__version__ = "0.0.1"

    with open_cluster(client) as cluster:
        client.run(set_version)
        cluster.submit(abs, 1)
        with pytest.raises(simulate.InputError, match=r"has dmtkit 0\.0\.1"):
            for _ in range(1000):
                time.sleep(0.1)
                cluster.width()


@pytest.mark.long
def test_tuning_and_a_users_own_law_run_on_a_cluster(client):
    @simulate.register
    class Doubled(simulate.Fading):
        name = "doubled"

        def draw(self, rng, shape):
            return 2 * rng.standard_normal(shape)

    options = SMALL | {"snr_db": 15, "b": 0.6, "max_limit": 30, "fer": 0.3, "frames": 3000}
    remote = simulate.tune_decoder(scheduler=client, fading="doubled", **options)
    assert remote.chosen
    assert remote.equals(simulate.tune_decoder(fading="doubled", **options))


@pytest.mark.parametrize("client", mostly_long(["threads", "processes"]), indirect=True)
def test_qam_and_channels_that_only_this_process_has(client):
    lock = threading.Lock()  # which cannot be sent to a worker

    def channels(rng, count):
        with lock:
            return np.exp(2j * np.pi * rng.random((count, 2, 2)))

    for fading in ("rician", channels):
        study = {"code": "vblast", "fading": fading, "snr_db": 25} | frames(4000)
        assert simulate.sweep(scheduler=client, **study).identical(simulate.sweep(**study))


@pytest.mark.long
def test_a_detector_that_only_this_process_has(client):
    def invert(y, H, noise_variance):
        return (np.linalg.pinv(H) @ y[..., None])[..., 0]

    study = {"code": "vblast", "snr_db": [5, 45], "decoders": ["zf", invert]} | frames(6000)
    assert simulate.sweep(scheduler=client, **study).identical(simulate.sweep(**study))
    with pytest.raises(simulate.DetectorError, match="own failed: it raised ZeroDivisionError"):
        simulate.sweep(scheduler=client, **study | {"decoders": lambda *_: 1 / 0})


class Heavy:
    """A detector with a megabyte of weights, which counts how often it is pickled."""

    times = 0

    def __init__(self, extra=None):
        self.weights, self.extra = np.zeros(2**17), extra

    def __call__(self, y, H, noise_variance):
        return simulate.detect(y, H, decoder="zf", workers=1)

    def __getstate__(self):
        Heavy.times += 1
        return vars(self)


@pytest.mark.parametrize("client", ["threads"], indirect=True)
def test_the_users_function_is_pickled_once_or_refused_by_name(client):
    study = {"code": "vblast", "snr_db": [0, 5]} | frames(10_000)
    remote = simulate.sweep(scheduler=client, decoders=["zf", Heavy()], **study)
    assert Heavy.times == 1
    np.testing.assert_array_equal(remote.errors[0], remote.errors[1])
    with pytest.raises(simulate.InputError, match=r"decoder Heavy cannot be sent.*lock"):
        simulate.sweep(scheduler=client, decoders=Heavy(threading.Lock()), **study)
    rule = SMALL | {"snr_db": 40, "decoders": simulate.own_ack(lambda gap: gap > 2)} | frames(2000)
    assert simulate.sweep(scheduler=client, **rule).identical(simulate.sweep(**rule))


@pytest.mark.parametrize("client", mostly_long(["threads", "processes"]), indirect=True)
def test_levels_with_a_users_own_law_and_code(client):
    fec = simulate.own_code(
        lambda bits: bits.repeat(2, axis=1), lambda llr: llr[:, ::2] + llr[:, 1::2] < 0, k=1, n=2
    )
    fading = simulate.own_fading(lambda z: z[:, :, None], inputs=1)
    study = {"code": "vblast", "M": 1, "N": 1, "fec": fec, "fading": fading, "snr_db": 50}
    study |= {"sampler": "levels", "outage_curves": "off"} | frames(9000)
    remote = simulate.sweep(scheduler=client, **study)
    assert remote.errors > 100
    assert remote.identical(simulate.sweep(**study))
