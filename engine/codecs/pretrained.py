"""A frozen image encoder from Hugging Face. Only safetensors are loaded, and no code is run."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch
from PIL import Image

from engine.device import DeviceLike, is_automatic, mixed_precision, resolve_device, with_fallback
from engine.errors import SettingError

DEFAULT_MODEL = "facebook/dinov2-small"
INSTALL = 'This needs the embed extra. In Ratescope\'s folder, run: pip install ".[embed]"'
_LONGEST_RATIO = 8


def is_installed() -> bool:
    return find_spec("transformers") is not None


class Pretrained:
    uses_bfloat16 = False
    """Whether to compute in bfloat16 where that is faster. The embeddings then differ a little."""

    def __init__(self, model: str = DEFAULT_MODEL, device: DeviceLike = "auto") -> None:
        self.network, self.processor, self.output = _loaded(model)
        self.device, self.may_fall_back = resolve_device(device, 2**22), is_automatic(device)
        name = Path(model).resolve().name if Path(model).is_dir() else model
        self.description = f"{name} ({self.output}; {self._preparation()}; {self._digest()})"
        """The model and its preparation. Embeddings are comparable if this is equal."""
        self.revision = _revision_of(model)
        """The commit on Hugging Face that it was loaded from. None for a local folder."""

    def _preparation(self) -> str:
        said = self.processor.to_dict()
        sizes = [
            f"{step} {'×'.join(str(side) for side in dict(said[key]).values() if side)}"
            for step, key in (("resize", "size"), ("center_crop", "crop_size"))
            if said.get(f"do_{step}") and said.get(key)
        ]
        moments = [np.round(said.get(f"image_{name}") or 0, 4).tolist() for name in ("mean", "std")]
        return ", ".join([*sizes, f"mean {moments[0]}, deviation {moments[1]}"]).replace("_", " ")

    def _digest(self) -> str:
        # By value alone, since the names of weights change between versions of transformers.
        digests = sorted(
            hashlib.sha256(weights.detach().flatten()[:4096].numpy().tobytes()).digest()
            for name, weights in self.network.named_parameters()
            if self.output != "class token" or "pooler" not in name
        )
        return f"weights {hashlib.sha256(b''.join(digests)).hexdigest()[:12]}"

    def prepared(self, pixels: np.ndarray, **changes: Any) -> np.ndarray:
        """From 8-bit pixels, as the model's own configuration says."""
        image = Image.fromarray(pixels).convert("RGB")
        # Resizing a thin strip by its short side would take gigabytes, only to be cropped.
        if getattr(self.processor, "do_center_crop", False):
            left, top = (
                max(side - _LONGEST_RATIO * min(image.size), 0) // 2 for side in image.size
            )
            image = image.crop((left, top, image.width - left, image.height - top))
        return np.asarray(self.processor(images=image, **changes)["pixel_values"][0])

    def __call__(self, prepared: Sequence[np.ndarray]) -> np.ndarray:
        def run(device: torch.device) -> np.ndarray:
            self.device, x = device, torch.tensor(np.stack(prepared), device=device)
            with torch.no_grad(), mixed_precision(device) if self.uses_bfloat16 else nullcontext():
                found = self.network.to(device)(pixel_values=x)
            if self.output == "class token":
                return found.last_hidden_state[:, 0].float().cpu().numpy()
            vectors = found.image_embeds if self.output == "projection" else found.pooler_output
            return vectors.flatten(1).float().cpu().numpy()

        return with_fallback(run, self.device, self.may_fall_back)


def _revision_of(model: str) -> str | None:
    if Path(model).is_dir() or not is_installed():
        return None
    from huggingface_hub import try_to_load_from_cache

    cached = try_to_load_from_cache(model, "config.json")
    return Path(cached).parent.name if isinstance(cached, str) else None  # snapshots/COMMIT/file


def _loaded(model: str) -> tuple[Any, Any, str]:
    if not is_installed():
        raise SettingError(INSTALL)
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    # Else a model with only pickled weights is sent to a service that opens a public pull request.
    os.environ["DISABLE_SAFETENSORS_CONVERSION"] = "1"
    import transformers

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        try:
            return _from_files(transformers, model, is_local=True)
        except OSError:
            if Path(model).is_dir():
                raise
            return _from_files(transformers, model, is_local=False)
    except SettingError:
        raise
    except Exception as error:  # the hub's client, the parsers and the models each have their own
        raise SettingError(_advice(model, error)) from None


def _from_files(transformers: Any, model: str, is_local: bool) -> tuple[Any, Any, str]:
    safely = {"trust_remote_code": False, "local_files_only": is_local}
    config = transformers.AutoConfig.from_pretrained(model, **safely)
    is_projected = config.model_type == "clip" or "WithProjection" in str(config.architectures)
    if config.model_type == "clip":
        config.vision_config.projection_dim = config.projection_dim
        config = config.vision_config
    kind = transformers.CLIPVisionModelWithProjection if is_projected else transformers.AutoModel
    network, report = kind.from_pretrained(
        model,
        config=config,
        use_safetensors=True,
        dtype=torch.float32,
        output_loading_info=True,
        **safely,
    )
    missing = list(report["missing_keys"])
    if network.main_input_name != "pixel_values" or any("pooler" not in key for key in missing):
        raise SettingError(f"{model} is not an image encoder, or some of its weights are missing.")
    processor = transformers.AutoImageProcessor.from_pretrained(model, backend="pil", **safely)
    has_class_token = bool(missing) or config.model_type.startswith("dinov2")
    output = "class token" if has_class_token else "pooled"
    if is_projected:
        output = "projection"
    return network.eval(), processor, output


def _advice(model: str, error: Exception) -> str:
    cause = str(error).strip().partition("\n")[0][:200]
    if "trust_remote_code" in str(error):
        return f"{model} needs code of its own, which Ratescope never runs. Choose another model."
    if "cannot be loaded with `safetensors`" in str(error):
        return (
            f"{model} has no weights in safetensors, and pickled ones could run code, so they are "
            "never loaded. Choose another model."
        )
    if Path(model).is_dir():
        return (
            f"Cannot load the model in {model}. It needs config.json, preprocessor_config.json and "
            f"model.safetensors; pickled weights are never loaded. ({cause})"
        )
    return (
        f"Cannot get {model} from Hugging Face. Check its name and your connection; or on another "
        f"machine run `hf download {model} --local-dir FOLDER`, and pass --model FOLDER. ({cause})"
    )
