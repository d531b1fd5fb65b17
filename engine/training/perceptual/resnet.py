"""The early layers of a trained ResNet-18 (He et al., 2016), as a frozen source of features."""

from pathlib import Path

import safetensors.torch
import torch
from torch import Tensor
from torch.nn import functional

from engine.errors import SettingError

DEFAULT_RESNET = "timm/resnet18.a1_in1k"
_MEAN, _SPREAD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)  # of ImageNet's pixels


def _weights(model: str) -> dict[str, Tensor]:
    try:
        if not Path(model).is_file():
            from huggingface_hub import hf_hub_download

            model = hf_hub_download(model, "model.safetensors")
        return safetensors.torch.load_file(model)
    except Exception as error:  # the hub's client and the parser each have their own
        cause = str(error).strip().partition("\n")[0][:200]
        raise SettingError(
            f"Cannot load the ResNet-18 {model} ({cause}). Install the `embed` extra and connect "
            "to Hugging Face, or give the path of its model.safetensors as the option `resnet`."
        ) from None


class ResNetFeatures:
    def __init__(self, model: str, device: torch.device) -> None:
        """`model` is a name on Hugging Face or a safetensors file, with timm's names."""
        weights = _weights(model)
        self.layers: dict[str, tuple[Tensor, Tensor]] = {}
        for key in weights:
            if key.endswith(".running_var") and not key.startswith("layer4"):
                norm = key.removesuffix(".running_var")
                name = norm.replace("bn", "conv").replace("downsample.1", "downsample.0")
                # A frozen batch norm is a gain and an offset, which its convolution can take on.
                gain = weights[f"{norm}.weight"] / (weights[key] + 1e-5).sqrt()
                kernel = weights[f"{name}.weight"] * gain[:, None, None, None]
                bias = weights[f"{norm}.bias"] - gain * weights[f"{norm}.running_mean"]
                kernel = kernel.to(device, memory_format=torch.channels_last)
                self.layers[name] = kernel, bias.to(device)
        if "layer3.0.downsample.0" not in self.layers:
            raise SettingError(f"{model} does not hold the weights of a ResNet-18.")

    def _convolve(self, name: str, x: Tensor, stride: int = 1) -> Tensor:
        kernel, bias = self.layers[name]
        return functional.conv2d(x, kernel, bias, stride, kernel.shape[3] // 2)

    def _block(self, name: str, x: Tensor) -> Tensor:
        shrinks = f"{name}.downsample.0" in self.layers
        inner = self._convolve(f"{name}.conv1", x, 2 if shrinks else 1).relu()
        shortcut = self._convolve(f"{name}.downsample.0", x, 2) if shrinks else x
        return (shortcut + self._convolve(f"{name}.conv2", inner)).relu()

    def __call__(self, images: Tensor) -> dict[int, Tensor]:
        """Of (n, 3, h, w) in [0, 1]: features, by how many pixels apart they lie."""
        mean, spread = (images.new_tensor(values)[:, None, None] for values in (_MEAN, _SPREAD))
        x = ((images - mean) / spread).contiguous(memory_format=torch.channels_last)
        found = {2: self._convolve("conv1", x, 2).relu()}
        x = functional.max_pool2d(found[2], 3, 2, 1)
        found[4] = self._block("layer1.1", self._block("layer1.0", x))
        found[8] = self._block("layer2.1", self._block("layer2.0", found[4]))
        found[16] = self._block("layer3.0", found[8])
        return found
