"""Choosing the score by which photographs are compared."""

from engine.analysis.metrics import METRICS, MetricName
from pages.common import url_state

_HELP = (
    "PSNR is squared error in decibels, and MS-SSIM compares local structure. Both reward a blur. "
    "SSIMULACRA 2 was fitted to people's ratings: 70 is high quality, and 30 is low. Each "
    "classical codec is tuned for the score that you choose."
)


def pick_score() -> MetricName:
    titles = {name: metric.title for name, metric in METRICS.items()}
    return url_state.select(
        "Score", "score", list(METRICS), format_func=titles.get, width=150, help=_HELP
    )
