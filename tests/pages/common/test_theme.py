from dataclasses import replace

import numpy as np

from engine.codecs.registry import METHODS
from engine.figures.export import files
from engine.figures.pieces import layout, markers
from engine.figures.theme import method_colour, method_marker, rgb
from pages.common.stage import Chart

# Usual sight, and then Machado, Oliveira and Fernandes's (2009) protanopia and deuteranopia.
EYES = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
]
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(method):
    """Of its colour, to each kind of eye."""
    light = ((np.array(rgb(method_colour(method))) / 255 + 0.055) / 1.055) ** 2.4
    x, y, z = np.cbrt((np.array(EYES) @ light).clip(0, 1) @ TO_XYZ.T / TO_XYZ.sum(1)).T
    return np.array([116 * y, 500 * (x - y), 200 * (y - z)])


def test_each_new_method_looks_like_no_other(monkeypatch):
    released = list(METHODS)[:11]
    before = [(method_colour(name), method_marker(name)) for name in released]
    for number in range(len(METHODS), 15):
        monkeypatch.setitem(METHODS, f"new{number}", replace(METHODS["ecvq"], name=f"new{number}"))
    assert [(method_colour(name), method_marker(name)) for name in released] == before
    added = list(METHODS)[11:]
    for name in added:
        for other in set(METHODS) - {name}:
            assert method_marker(name) != method_marker(other)
            assert np.linalg.norm(cielab(name) - cielab(other), axis=0).min() > 10, (name, other)
    dots = [markers(([0], [0]), {"symbol": method_marker(name)}) for name in added]
    assert files.still(Chart(dots, layout()), "svg")
