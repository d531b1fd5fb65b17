"""The commands that make and use one codec."""

import json
import math
import os
import re
from pathlib import Path
from typing import Annotated, Any

import typer

import engine
from engine.cli import console, embedding, outputs
from engine.cli.console import (
    DATA_HELP,
    AsJson,
    CodecName,
    Device,
    Options,
    Output,
    Reading,
    Samples,
    Seed,
    Size,
    app,
)
from engine.errors import SettingError

_ABOUT_PATCHES = r"Cut |That is few|With one file|[\d,]+ samples of shape"
_ROOM_FOR_DEPTH = 112  # the most bytes that a deep image's description takes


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
    read: Reading = None,
    device: Device = "auto",
    start: Annotated[
        str | None, typer.Option(metavar="CODEC", help="Go on from this one, such as photos-conv.")
    ] = None,
) -> None:
    """Train a codec and save it. A long run that was stopped resumes."""
    from engine.codecs.registry import find_method

    console.require_folder(output)
    console.require_no_input(output, source, start)
    outputs.require_replaceable(output, outputs.CODEC)
    options = console.settings(option)
    options |= {"lam": lam, "bits": bits, "seed": seed, "size": size, "device": device}
    options |= {"start": engine.load(start, "cpu")} if start else {}
    saved = output.with_name(f"{output.name}.checkpoint")
    entry = find_method(method)
    is_long = entry.family == "photographic" or options.get("networks") == "convolutional"
    if is_long:
        options.setdefault("checkpoint", saved)
    origin = engine.source(source, **console.reading(read))
    if source == origin.name and Path(source).exists():
        print(f"{source} is a built-in source. To read your own, write ./{source}.")
    is_whole = entry.family == "photographic"
    for note in origin.notes():
        if not is_whole or not re.match(_ABOUT_PATCHES, note):
            print(re.sub(r"with (drop|scale)=", r"with --read \1=", note))
    with console.on_interrupt(lambda: console.saved_in(saved)), console.progress_bar() as bar:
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
def texture(
    codec: Annotated[Path, typer.Argument(help="The file of a conv codec.")],
    source: Annotated[str, typer.Option(help="A folder or archive of photographs.")],
    option: Options = None,
    device: Device = "auto",
) -> None:
    """Train the decoder that `decode --realism` needs, and save it beside the codec. It resumes."""
    from engine.codecs.photographs.texture import SUFFIX

    if not codec.is_file():
        raise SettingError(
            f"{codec} is no file. Give a conv codec of your own; photos-conv has one."
        )
    output = codec.with_suffix(SUFFIX)
    console.require_no_input(output, codec, source)
    outputs.require_replaceable(output, outputs.TEXTURE)
    saved = output.with_name(f"{output.name}.checkpoint")
    options: dict[str, Any] = {"checkpoint": saved} | console.settings(option)
    with console.on_interrupt(lambda: console.saved_in(saved)), console.progress_bar() as bar:
        task = bar.add_task("starting", total=1)
        options["progress"] = lambda done, phase: bar.update(
            task, completed=done, description=phase
        )
        decoder = engine.train_texture(engine.load(codec, device), source, **options)
    decoder.save(output)
    saved.unlink(missing_ok=True)
    print(f"Wrote {output}. Keep it beside {codec.name}.")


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
    read: Reading = None,
    model: embedding.Model = None,
) -> None:
    """Compress samples, or a whole table, image or recording, to a bitstream."""
    from engine.analysis.measure import matched_from, matched_images
    from engine.codecs import whole_files
    from engine.codecs.matching import of_embeddings
    from engine.codecs.photographs.base import ImageCodec
    from engine.files import read_bytes, write_atomically
    from engine.formats.archives import is_archive

    console.require_no_input(output, codec, data)
    outputs.require_replaceable(output, outputs.STREAM)
    loaded, what, features = engine.load(codec, device), Path(data).name, None
    content = read_bytes(data) if os.path.isfile(data) else b""  # noqa: PTH113
    is_whole = whole_files.is_whole_file(data, content) and not Path(data).is_dir()
    are_photographs = Path(data).is_dir() or is_archive(data) or is_whole
    if loaded.form.encoder and are_photographs:
        model = model or loaded.form.encoder.partition(" (")[0]
        features = embedding.features_of(Path(data), model, device, output, loaded)
    with console.progress_bar() as bar:
        task = bar.add_task("encoding", total=None)
        if (bpp is not None or size is not None) and not isinstance(loaded, ImageCodec):
            raise SettingError("Only a conv codec, such as photos-conv, can aim at a size.")

        def compress_images(x: Any) -> bytes:
            nonlocal what
            stream, used = _compress_images(
                loaded, x, step, bpp, size, lambda done: bar.update(task, completed=done, total=1)
            )
            what += f" at step {used:.4g}, {8 * len(stream) / math.prod(x.shape[:3]):.4g} bpp,"
            return stream

        if features:
            matched = of_embeddings(features.x, features.names, features.y).first(samples)
            found = whole_files.of_samples(loaded, matched)
            what = f"{len(matched.rows):,} photographs, of {features.file_bytes:,} bytes,"
        elif is_whole:
            found = whole_files.encoded(
                loaded, data, content or read_bytes(data), step, compress_images
            )
        elif isinstance(loaded, ImageCodec):
            found = whole_files.of_images(matched_images(loaded, data), compress_images)
        else:
            matched = matched_from(data, samples, seed, loaded, **console.reading(read))
            found, what = (
                whole_files.of_samples(loaded, matched, seed, step),
                f"{len(matched.rows):,} samples",
            )
    write_atomically(output, found.stream)
    if features:
        embedding.journal_of(output).unlink(missing_ok=True)
    print(*found.notes, f"Wrote {output}: {what} in {len(found.stream):,} bytes.", sep="\n")


def _compress_images(
    codec: Any, x: Any, step: float, bpp: float | None, size: int | None, progress: Any
) -> tuple[bytes, float]:
    """Whole images at a step, or within a size; and the step that they took."""
    from engine.codecs.methods.conv import STEPS
    from engine.codecs.photographs.target_size import compress_within

    pixels = math.prod(x.shape[:3])
    if bpp is not None:
        if size is not None or not 0 < bpp < 1e6:
            raise SettingError("Give --bpp above 0, or --bytes, and not both.")
        size = int(bpp * pixels / 8)
    if size is None:
        return codec.compress(x, step=step, progress=progress), step
    size -= 0 if x.dtype == "uint8" else _ROOM_FOR_DEPTH
    stream, step = compress_within(codec, x, size, progress=progress)
    if len(stream) > size:
        raise SettingError(
            f"The smallest stream has {len(stream):,} bytes ({8 * len(stream) / pixels:.3g} "
            f"bpp), above the {size:,} asked for. Allow more, or shrink the image."
        )
    if step < 1.001 * STEPS[0]:
        print("Even the finest step needs fewer bytes than that.")
    return stream, step


@app.command()
def decode(
    codec: CodecName,
    stream: Annotated[Path, typer.Argument(metavar="FILE", help="A bitstream.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="Its ending sets the format.")],
    decoder: Annotated[str | None, typer.Option(help="For a universal codec: a name.")] = None,
    device: Device = "auto",
    realism: Annotated[
        float | None, typer.Option(help="From 0 to 1: how much to invent, if the codec can.")
    ] = None,
) -> None:
    """Decompress a bitstream to an array, a table, an image or a recording."""
    from engine.codecs import whole_files
    from engine.files import read_bytes, write_atomically

    console.require_no_input(output, codec, stream)
    with console.progress_bar() as bar:
        task = bar.add_task("decoding", total=None)
        whole_files.require_writable(output.suffix)
        outputs.require_replaceable(output, outputs.kind_by_suffix(output.suffix))
        content = whole_files.decode_to_file(
            engine.load(codec, device),
            read_bytes(stream),
            output.suffix,
            decoder,
            progress=lambda done: bar.update(task, completed=done, total=1),
            realism=realism,
        )
    write_atomically(output, content)
    print(f"Wrote {output}. Its fine detail is invented." if realism else f"Wrote {output}.")


@app.command()
def evaluate(
    codec: CodecName,
    data: Annotated[str | None, typer.Option(help=f"{DATA_HELP} Default: its own source.")] = None,
    samples: Samples = None,
    as_json: AsJson = False,
    device: Device = "auto",
    read: Reading = None,
) -> None:
    """Measure rate and distortion from real bytes."""
    with console.progress_bar() as bar:
        bar.add_task("measuring", total=None)
        loaded = engine.load(codec, device)
        measured = engine.evaluate(loaded, data, samples=samples, **console.reading(read))
    if as_json:
        about = loaded.info.model_dump(exclude={"form"}) | {"device": str(loaded.device)}
        # A representation has no distortion, and JSON has no NaN.
        scores = {k: None if v is None or math.isnan(v) else v for k, v in vars(measured).items()}
        print(json.dumps(about | scores, indent=2))
    else:
        console.print_measurement(loaded, measured)
