"""The stage: charts and readings for every position of a slider, swapped in the browser.

A slider step through the server is too slow to follow a hand, so a page sends all its frames at
once and hears back only when the slider is let go.
"""

from engine.figures.scene import Chart, Frame, Reading, Replay, Scene, Slider
from engine.figures.selection import shown_frame
from pages.common.stage.component import Pick, cached, show, still

__all__ = [
    "Chart",
    "Frame",
    "Pick",
    "Reading",
    "Replay",
    "Scene",
    "Slider",
    "cached",
    "show",
    "shown_frame",
    "still",
]
