"""Several visitors on one real server."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.classroom import upload
from benchmarks.harness import running_app
from benchmarks.visitor import visiting

pytestmark = pytest.mark.thorough


@pytest.fixture(scope="module")
def address():
    with running_app() as found:
        yield found


def test_visitors_at_once_see_only_their_own_uploads(address):
    def attend(number):
        with visiting(address) as visitor:
            upload(visitor, number)
            return visitor.errors, visitor.text().count("samples of shape")

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(attend, range(3))) == [([], 1)] * 3


def test_a_job_is_shared_outlives_one_stop_and_the_next_shows_its_place(address):
    long_run = "/?source=sawbridge&lam=500&size=large"
    with visiting(address) as first, visiting(address) as second, visiting(address) as third:
        for visitor, link in ((first, long_run), (second, long_run), (third, "/?size=large")):
            visitor.open(link)
            if visitor.find("button", "Train"):  # a link to a running job joins it
                visitor.press("Train")
        assert "number 2 in the queue" in third.find("progress").text
        first.press("Stop")
        assert first.find("button", "Train")
        third.open(f"/?{third.query}")  # its address names its run
        assert "number 2 in the queue" in third.find("progress").text

        third.press("Stop")
        third.open("/?lam=3&size=small")
        third.press("Train")
        third.follow_jobs()
        assert third.find("download_button", "Download your codec")
        second.open(f"/?{second.query}")
        second.press("Stop")  # so the short run has not waited for this one's end
        assert not first.errors + second.errors + third.errors
