"""The orthonormal transforms that a linear codec can use."""

from typing import Literal

import numpy as np
from torch import Tensor

from engine.errors import SettingError
from engine.training.klt import Klt, fit_klt

Transform = Literal["klt", "dct", "daubechies"]


def _fixed_basis(transform: Transform, length: int) -> np.ndarray:
    if transform == "dct":
        from scipy.fft import dct

        return dct(np.eye(length), norm="ortho")
    import pywt

    if length % 2:
        raise SettingError(f"The wavelet transform needs an even number of values, not {length}.")
    # Daubechies' four-tap filter, which PyWavelets calls db2, halving while the length is even.
    smooth, details = np.eye(length), []
    while smooth.shape[1] % 2 == 0:
        smooth, detail = pywt.dwt(smooth, "db2", mode="periodization")
        details.append(detail)
    return np.hstack([smooth, *details[::-1]])


def orthonormal_transform(transform: Transform, x: Tensor) -> Klt:
    """The basis with the variances of `x` along it, largest first. Fixed ones see `x` flattened."""
    if transform == "klt":
        return fit_klt(x.split(4096))
    basis, mean = x.new_tensor(_fixed_basis(transform, x.shape[1])), x.mean(0)
    variances, order = ((x[:8192] - mean) @ basis).square().mean(0).sort(descending=True)
    return Klt(mean, variances, basis[:, order])
