"""A digit that someone drew, put in MNIST's form and warped."""

import math

import numpy as np
import torch
from PIL import Image, ImageDraw

from engine.invariances.images import warped
from engine.sources.painted import ALPHABET, SIZE_UNIT

_SIDE, _BOX, _GRID, _FINER = 28, 20, 64, 4


def drawn_digit(dabs: str) -> np.ndarray:
    """Turn a drawing into an image of shape (28, 28), with values from 0 to 1.

    `dabs` is the easel's text, with three letters for each dab: its column, row and size. As
    MNIST's own digits were, it is fitted into 20 × 20 pixels, with its centre of mass in the
    middle.
    """
    numbers = np.array([ALPHABET.index(letter) for letter in dabs]).reshape(-1, 3)
    canvas = Image.new("L", (2 * _GRID * _FINER,) * 2)
    for column, row, size in numbers:
        centre = _FINER * np.array([column + _GRID / 2, 1.5 * _GRID - row])
        radius = _FINER * 1.4 * SIZE_UNIT * max(size, 8)
        ImageDraw.Draw(canvas).ellipse([*(centre - radius), *(centre + radius)], 255)
    ink = canvas.crop(canvas.getbbox())
    width, height = (max(round(side * _BOX / max(ink.size)), 1) for side in ink.size)
    small = np.asarray(ink.resize((width, height), Image.Resampling.BOX), np.float32) / 255
    middle = (np.indices(small.shape) * small).sum((1, 2)) / max(small.sum(), 1e-6)
    top, left = np.clip(np.rint(_SIDE / 2 - middle), 0, _SIDE - np.array(small.shape)).astype(int)
    digit = np.zeros((_SIDE, _SIDE), np.float32)
    digit[top : top + height, left : left + width] = small
    return digit


def posed(digit: np.ndarray, degrees: float, shear: float, zoom: float, shift: float) -> np.ndarray:
    """Warp `digit`, of shape (28, 28), and return an image of the same shape.

    It is turned by `degrees`, sheared by `shear` degrees, scaled by `zoom`, and moved right by
    `shift` times its side.
    """
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    slant = math.tan(math.radians(shear))
    inverse = torch.tensor([[[cos + slant * sin, sin - slant * cos], [-sin, cos]]]) / zoom
    centre = inverse @ torch.tensor([-2.0 * shift, 0.0])
    return (
        warped(torch.tensor(digit).reshape(1, -1), digit.shape, inverse, centre)
        .numpy()
        .reshape(digit.shape)
        .clip(0, 1)
    )
