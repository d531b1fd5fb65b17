"""How real photographs look, to a vision transformer that no decoder here was trained against.

It describes each patch of a picture by a vector. The measure is the Fréchet distance between the
vectors of decoded pictures and those of their originals. Early layers see texture, and late ones
what the patch shows.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from engine.analysis.judges.distances import Frechet
from engine.codecs.pretrained import DEFAULT_MODEL, Pretrained


class PatchJudge:
    def __init__(
        self, originals: Sequence[np.ndarray], layers: Sequence[int], model: str = DEFAULT_MODEL
    ) -> None:
        """`originals` are 8-bit colour pictures. It judges after each of these `layers`."""
        self.encoder, self.layers = Pretrained(model, "cpu"), layers
        self.distances = [Frechet(vectors) for vectors in self._vectors(originals)]

    @torch.no_grad()
    def _vectors(self, images: Sequence[np.ndarray]) -> list[Tensor]:
        network, found = self.encoder.network, []
        for pixels in images:
            x = self.encoder.prepared(pixels, do_resize=False, do_center_crop=False)
            states = network(torch.tensor(x)[None], output_hidden_states=True).hidden_states
            patches = (states[layer][0, 1:] for layer in self.layers)  # without the class token
            found.append([functional.layer_norm(one, one.shape[1:]) for one in patches])
        return [torch.cat(of_layer) for of_layer in zip(*found, strict=True)]

    def __call__(self, images: Sequence[np.ndarray]) -> list[float]:
        """One distance for each layer."""
        pairs = zip(self.distances, self._vectors(images), strict=True)
        return [distance(vectors) for distance, vectors in pairs]
