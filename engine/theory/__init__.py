"""Closed forms and bounds, as pure NumPy functions."""

from engine.lazy import exporting

__all__, __getattr__, __dir__ = exporting(
    __name__, **{name: f"theory.{name}" for name in ("gaussian", "pba", "perception", "sawbridge")}
)
