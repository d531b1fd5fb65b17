"""Where a sweep's batches run: on local processes, or on a Dask cluster."""

import os
import threading
import time
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import CancelledError, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

import psutil
import torch
from loky import ProcessPoolExecutor, cpu_count

from engine.errors import RatescopeError, SettingError
from engine.sweeps.batches import BatchResults, RunGroup, failed, run_batch

Outcomes = Generator[BatchResults, None, None]
Data = Mapping[str, bytes]
"""The samples of each source that is not built in."""

_WORKER_DIED = (
    "Its worker kept dying, perhaps for lack of memory. Try fewer workers or a smaller size."
)
_ATTEMPTS, _MOST_CORES = 3, 8


def locally(batches: Sequence[RunGroup], data: Data, workers: int | None) -> Outcomes:
    if len(batches) == 1 and workers is None:  # a second process would only load PyTorch again
        yield run_batch(batches[0], data.get(batches[0].trials[0].source))
        return
    if workers:
        yield from _in_pool(batches, data, workers)
        return
    if on_cpu := [batch for batch in batches if not batch.uses_gpu()]:
        yield from _in_pool(on_cpu, data, min(cpu_count(), _MOST_CORES))
    if on_gpu := [batch for batch in batches if batch.uses_gpu()]:
        yield from _in_pool(on_gpu, data, torch.cuda.device_count() or 1)


def _in_pool(batches: Sequence[RunGroup], data: Data, count: int) -> Outcomes:
    left, deaths = dict(enumerate(batches)), Counter[int]()
    while left:
        # Unlike multiprocessing's, loky's workers do not run the caller's script again.
        pool = ProcessPoolExecutor(
            min(count, len(left)), initializer=_exit_with_parent, initargs=[os.getpid()]
        )
        try:
            futures = {
                pool.submit(run_batch, batch, data.get(batch.trials[0].source)): index
                for index, batch in left.items()
            }
            for future in as_completed(futures):
                if not isinstance(future.exception(), BrokenProcessPool):
                    yield future.result()
                    del left[futures[future]]
        finally:
            pool.shutdown(kill_workers=True)
        if left:
            # One death breaks the whole pool. The oldest batch is the first suspect.
            suspect = min(left)
            deaths[suspect] += 1
            count = 1 if deaths[suspect] > 1 else count
            if deaths[suspect] == _ATTEMPTS:
                yield failed(left.pop(suspect), _WORKER_DIED)


def _exit_with_parent(parent: int) -> None:
    """A worker must not outlive a sweep that was killed."""

    def watch() -> None:
        with suppress(psutil.Error):
            sweep = psutil.Process(parent)
            while sweep.is_running() and sweep.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_cluster(batches: Sequence[RunGroup], data: Data, address: str) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise SettingError("--scheduler needs Dask. Install it: pip install '.[dask]'.") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RatescopeError(f"No Dask scheduler answers at {address}: {error}.") from None
    with client:
        # As tasks, not scattered: the scheduler can then replace a copy that a dead worker held.
        sent = {name: client.submit(bytes, content, pure=False) for name, content in data.items()}
        futures = {
            client.submit(run_batch, batch, sent.get(batch.trials[0].source), pure=False): batch
            for batch in batches
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = failed(futures[future], _WORKER_DIED)
            except ImportError as error:
                raise RatescopeError(f"Install this Ratescope on every worker: {error}.") from None
            except CancelledError:
                raise RatescopeError(
                    "The scheduler was lost. Run the same command again to resume."
                ) from None
            yield outcome
            future.release()
