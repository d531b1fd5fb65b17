"""Thirty visitors on one server, five of them training and five uploading, against one alone.

python -m benchmarks.classroom [SECONDS] [VISITORS]
"""

import io
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import chain

import numpy as np
import psutil

from benchmarks.harness import running_app
from benchmarks.visitor import Visitor, visiting
from pages.common.teaching.course import all_lessons

LINKS = [step.link for lesson in all_lessons()[0].values() for step in lesson.step]
VISITORS, TRAINERS, UPLOADERS = 30, 5, 5
_THINKING = (2, 6)  # seconds between one visitor's actions


def train(visitor: Visitor, number: int) -> float:
    """A codec that nobody else asks for, from pressing the button to the finished picture."""
    visitor.open(f"/?lam={3 + number}&seed={random.getrandbits(30)}")
    start = time.perf_counter()
    visitor.press("Train")
    visitor.follow_jobs()
    assert visitor.find("download_button", "Download your codec"), "training did not finish"
    return time.perf_counter() - start


def upload(visitor: Visitor, number: int) -> None:
    """Each upload has its own number of rows, by which a page that shows it gives it away."""
    visitor.open("/allocation?source=upload")
    assert "samples of shape" not in visitor.text(), "another visitor's upload is on show"
    buffer = io.BytesIO()
    np.save(buffer, np.random.default_rng(number).normal(size=(1000 * (number + 1), 8)))
    visitor.upload("data.npy", buffer.getvalue())
    visitor.follow_jobs()
    assert f"{900 * (number + 1):,} samples" in visitor.text().replace("\\", "")


def attend(address: str, number: int, until: float) -> tuple[list[float], list[float], list[str]]:
    """One visitor's response times, training times and errors."""
    chance, responses, trainings = random.Random(number), [], []
    with visiting(address) as visitor:
        responses.append(visitor.open("/"))  # everyone arrives in the same instant
        while time.monotonic() < until:
            time.sleep(chance.uniform(*_THINKING))
            if number < TRAINERS:
                trainings.append(train(visitor, number))
            elif number < TRAINERS + UPLOADERS and len(responses) == 1:
                upload(visitor, number)
            responses.append(visitor.open(chance.choice(LINKS)))
        visitor.open("/allocation?source=upload")
        has_uploaded = TRAINERS <= number < TRAINERS + UPLOADERS
        assert has_uploaded or "samples of shape" not in visitor.text(), "an upload is on show"
    return responses, trainings, visitor.errors


def server_memory() -> int:
    """Resident bytes of the server and its workers, with shared pages counted twice."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def summary(times: list[float]) -> str:
    middle, slow = 1000 * np.percentile(times, [50, 95])
    return f"median {middle:.0f} ms, 95th percentile {slow:.0f} ms, of {len(times)}"


def main(duration: float, visitors: int) -> None:
    with running_app() as address:
        with visiting(address) as visitor:
            alone = [[visitor.open(link) for link in LINKS] for _ in range(4)][1:]
            train(visitor, 0)
            print(
                f"one visitor: {summary(list(chain(*alone)))}; training {train(visitor, 2):.1f} s"
            )
        with ThreadPoolExecutor(visitors) as pool:
            until, peak = time.monotonic() + duration, 0
            futures = [pool.submit(attend, address, number, until) for number in range(visitors)]
            while wait(futures, timeout=0.25).not_done:
                peak = max(peak, server_memory())
    parts = zip(*(future.result() for future in futures), strict=True)
    responses, trainings, errors = (list(chain(*part)) for part in parts)
    print(f"{visitors} visitors: {summary(responses)}; training {np.median(trainings):.1f} s")
    times = [future.result()[0] for future in futures]
    print(f"arriving all at once: {summary([own[0] for own in times])}")
    print(f"after that: {summary([one for own in times for one in own[1:]])}")
    print(
        f"{len(trainings)} codecs trained, {len(errors)} errors {errors}, peak {peak / 1e9:.2f} GB"
    )


if __name__ == "__main__":
    main(
        float(sys.argv[1]) if sys.argv[1:] else 120, int(sys.argv[2]) if sys.argv[2:] else VISITORS
    )
