"""The app's pages, by their path in a URL."""

from typing import NamedTuple


class Page(NamedTuple):
    file: str
    title: str


HOME = "explore"
PAGES = {
    "explore": Page("pages/explore.py", "Explore"),
    "allocation": Page("pages/allocation.py", "Bit allocation"),
    "perception": Page("pages/perception.py", "Perception"),
    "sawbridge": Page("pages/sawbridge.py", "Sawbridge"),
    "entropy": Page("pages/entropy.py", "Entropy models"),
    "invariance": Page("pages/invariance.py", "Invariance"),
    "check": Page("pages/check.py", "Check"),
    "sweeps": Page("pages/sweeps.py", "Sweeps"),
    "lessons": Page("pages/lessons.py", "Lessons"),
}
