"""The app's pages, by their path in a URL."""

from typing import NamedTuple


class Page(NamedTuple):
    file: str
    title: str


HOME = "explore"
PAGES = {
    "explore": Page("pages/explore/page.py", "Explore"),
    "allocation": Page("pages/allocation/page.py", "Bit allocation"),
    "perception": Page("pages/perception/page.py", "Perception"),
    "sawbridge": Page("pages/sawbridge/page.py", "Sawbridge"),
    "entropy": Page("pages/entropy/page.py", "Entropy models"),
    "invariance": Page("pages/invariance/page.py", "Invariance"),
    "check": Page("pages/check/page.py", "Check"),
    "sweeps": Page("pages/sweeps/page.py", "Sweeps"),
    "lessons": Page("pages/lessons/page.py", "Lessons"),
}
