"""The commands that make and use one codec."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

import engine
from engine.cli import console
from engine.cli.console import (
    DATA_HELP,
    AsJson,
    CodecName,
    Device,
    Options,
    Output,
    Samples,
    Seed,
    Size,
    app,
)
from engine.errors import DataError, SettingError


@app.command()
def train(
    source: Annotated[str, typer.Option(help=DATA_HELP)],
    method: Annotated[str, typer.Option(help="`ratescope list --methods` names them.")],
    output: Output,
    lam: Annotated[float | None, typer.Option(help="λ in J = R + λ·D.")] = None,
    bits: Annotated[float | None, typer.Option(help="Bits per sample, if fixed.")] = None,
    seed: Seed = 0,
    size: Size = "medium",
    option: Options = None,
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="patch, frame, clip, label or decimal."),
    ] = None,
    device: Device = "auto",
    start: Annotated[
        str | None, typer.Option(metavar="CODEC", help="Go on from this one, such as photos-conv.")
    ] = None,
) -> None:
    """Train a codec and save it. A long run that was stopped resumes."""
    from engine.codecs.registry import find_method
    from engine.sources.registry import parse_assignments

    console.require_folder(output)
    options = console.settings(option)
    options |= {"lam": lam, "bits": bits, "seed": seed, "size": size, "device": device}
    options |= {"start": engine.load(start, "cpu")} if start else {}
    saved = output.with_name(f"{output.name}.checkpoint")
    entry = find_method(method)
    if "checkpoint" in entry.trainer_module().Options.model_fields:
        options.setdefault("checkpoint", saved)
    origin = engine.source(source, **parse_assignments(read or []))
    is_whole = entry.family == "photographic"
    for note in origin.notes():
        if not is_whole or note.startswith("Left out"):  # the others speak of patches
            print(note)
    with console.progress_bar() as bar:
        task = bar.add_task("starting", total=None)
        options["progress"] = lambda now: bar.update(
            task, completed=now.step, total=now.total, description=now.phase
        )
        codec = engine.train(origin, method, **options)
    codec.save(output)
    if options.get("checkpoint") == saved:
        saved.unlink(missing_ok=True)
    print(f"Wrote {output}, trained on {codec.device}.")
    if len(origin.held_out(1)):
        print("Held out:")
        console.print_measurement(codec, engine.evaluate(codec, origin))


@app.command()
def encode(
    codec: CodecName,
    data: Annotated[str, typer.Argument(metavar="INPUT", help=DATA_HELP)],
    output: Output,
    samples: Samples = None,
    seed: Seed = 0,
    step: Annotated[float, typer.Option(help="For a variable-step codec. Larger is coarser.")] = 1,
    device: Device = "auto",
    bpp: Annotated[float | None, typer.Option(help="For conv: stay just under this.")] = None,
    size: Annotated[int | None, typer.Option("--bytes", min=1, help="Or under this.")] = None,
) -> None:
    """Compress samples, or a whole photograph or recording, to a bitstream."""
    from engine.analysis.measure import samples_from
    from engine.codecs import wholes
    from engine.files import read_bytes, write_atomically

    with console.progress_bar() as bar:
        task = bar.add_task("encoding", total=None)
        loaded = engine.load(codec, device)
        if loaded.takes_any_size:
            stream, what = _encode_images(
                loaded,
                data,
                step,
                bpp,
                size,
                lambda done: bar.update(task, completed=done, total=1),
            )
        elif bpp is not None or size is not None:
            raise SettingError("Only a conv codec, such as photos-conv, can aim at a size.")
        elif wholes.is_whole_file(data):
            stream, what = wholes.encode_file(loaded, data, read_bytes(data), step), Path(data).name
        else:
            x = samples_from(data, samples, seed, like=loaded)
            stream, what = loaded.compress(x, seed=seed, step=step), f"{len(x):,} samples"
    write_atomically(output, stream)
    print(f"Wrote {output}: {what} in {len(stream):,} bytes.")


def _encode_images(
    codec: Any, data: str, step: float, bpp: float | None, size: int | None, progress: Any
) -> tuple[bytes, str]:
    import numpy as np

    from engine.analysis.measure import whole_images
    from engine.codecs.aiming import compress_within
    from engine.codecs.conv import STEPS
    from engine.codecs.wholes import is_whole_file
    from engine.files import read_bytes
    from engine.formats.media import is_transparent, parse_image

    content = read_bytes(data) if is_whole_file(data) else b""
    images = [parse_image(content, data)] if is_whole_file(data) else whole_images(data)
    if len({image.shape for image in images}) != 1:
        raise DataError("Give one image, or several of one size. Others need a stream each.")
    x = images[0][None] if len(images) == 1 else np.stack(images)
    if is_transparent(content):
        print("Its transparency is not coded: it is laid on white.")
    pixels = math.prod(x.shape[:3])
    if bpp is not None:
        if size is not None or not 0 < bpp < 1e6:
            raise SettingError("Give --bpp above 0, or --bytes, and not both.")
        size = int(bpp * pixels / 8)
    if size is None:
        stream = codec.compress(x, step=step, progress=progress)
    else:
        stream, step = compress_within(codec, x, size, progress=progress)
        if len(stream) > size:
            raise SettingError(
                f"The smallest stream has {len(stream):,} bytes ({8 * len(stream) / pixels:.3g} "
                f"bpp), above the {size:,} asked for. Allow more, or shrink the image."
            )
        if step < 1.001 * STEPS[0]:
            print("Even the finest step needs fewer bytes than that.")
    return stream, f"{Path(data).name} at step {step:.4g}, {8 * len(stream) / pixels:.4g} bpp,"


@app.command()
def decode(
    codec: CodecName,
    stream: Annotated[Path, typer.Argument(metavar="FILE", help="A bitstream.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .npy, .npz, .png or .wav.")],
    decoder: Annotated[str | None, typer.Option(help="For a universal codec: a name.")] = None,
    device: Device = "auto",
) -> None:
    """Decompress a bitstream to an array, an image or a recording."""
    from engine.codecs import wholes
    from engine.files import read_bytes, write_atomically

    with console.progress_bar() as bar:
        task = bar.add_task("decoding", total=None)
        wholes.require_writable(output.suffix)
        content = wholes.decode_to_file(
            engine.load(codec, device),
            read_bytes(stream),
            output.suffix,
            decoder,
            progress=lambda done: bar.update(task, completed=done, total=1),
        )
    write_atomically(output, content)
    print(f"Wrote {output}.")


@app.command()
def evaluate(
    codec: CodecName,
    data: Annotated[str | None, typer.Option(help=f"{DATA_HELP} Default: its own source.")] = None,
    samples: Samples = None,
    as_json: AsJson = False,
    device: Device = "auto",
) -> None:
    """Measure rate and distortion from real bytes."""
    with console.progress_bar() as bar:
        bar.add_task("measuring", total=None)
        loaded = engine.load(codec, device)
        measured = engine.evaluate(loaded, data, samples=samples)
    if as_json:
        about = loaded.info.model_dump() | {"device": str(loaded.device)}
        # A representation has no distortion, and JSON has no NaN.
        scores = {k: None if v is None or math.isnan(v) else v for k, v in vars(measured).items()}
        print(json.dumps(about | scores, indent=2))
    else:
        console.print_measurement(loaded, measured)
