"""`forward` alone. It gives the reconstruction, and perhaps likelihoods or other things."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import numpy as np

from ..introspection import has_forward, is_module
from ..outputs import as_array, fields_of, is_array, leaves
from .base import Style


class ForwardAlone(Style):
    methods = ("forward",)

    @classmethod
    def fits(cls, model: Any) -> bool:
        return has_forward(model)

    def halves(self) -> tuple[Any, Any]:
        return self.model.forward, None

    def about(self) -> dict[str, Any]:
        return {
            **super().about(),
            "can_code": False,
            "is_module": True,
            "has_forward": True,
            "takes_tensors": bool(self.modules or find_spec("torch")),
            "is_unsure": not is_module(self.model),
        }


def likelihoods_in(output: Any, passed_on: list[Any]) -> list[Any]:
    """A tuple's second item may as well be a loss, codes, or latents that were `passed_on`."""
    if "likelihoods" in fields_of(output):
        return leaves(fields_of(output)["likelihoods"])
    found = leaves(output[1]) if isinstance(output, tuple) and len(output) > 1 else []
    is_latent = any(one is other for one in found for other in passed_on)
    return found if not is_latent and all(map(_may_be_likelihoods, found)) else []


def _may_be_likelihoods(value: Any) -> bool:
    if not (is_array(value) and value.ndim):
        return False
    array = as_array(value)
    # A narrow density may pass 1 here and there.
    return bool(array.dtype.kind == "f" and (array > 0).all() and np.log2(array).mean() <= 1e-3)
