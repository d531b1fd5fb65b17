"""The commands that make and use one codec."""

import json
import math
from pathlib import Path
from typing import Annotated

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
) -> None:
    """Train a codec and save it."""
    from engine.sources.registry import parse_assignments

    console.require_folder(output)
    options = console.settings(option)
    options |= {"lam": lam, "bits": bits, "seed": seed, "size": size, "device": device}
    origin = engine.source(source, **parse_assignments(read or []))
    for note in origin.notes():
        print(note)
    with console.progress_bar() as bar:
        task = bar.add_task("starting", total=None)
        options["progress"] = lambda now: bar.update(
            task, completed=now.step, total=now.total, description=now.phase
        )
        codec = engine.train(origin, method, **options)
    codec.save(output)
    print(f"Wrote {output}, trained on {codec.device}.")
    if len(origin.held_out(1)):
        console.print_measurement(codec, engine.evaluate(codec, origin))


@app.command()
def encode(
    codec: CodecName,
    data: Annotated[str, typer.Argument(metavar="INPUT", help=DATA_HELP)],
    output: Output,
    samples: Samples = None,
    seed: Seed = 0,
    step: Annotated[float, typer.Option(help="For a variable-step codec.")] = 1,
    device: Device = "auto",
) -> None:
    """Compress samples, or a whole photograph or recording, to a bitstream."""
    from engine.analysis.measure import samples_from
    from engine.codecs import wholes
    from engine.files import read_bytes, write_atomically

    with console.progress_bar() as bar:
        bar.add_task("encoding", total=None)
        loaded = engine.load(codec, device)
        if wholes.is_whole_file(data):
            stream, what = wholes.encode_file(loaded, data, read_bytes(data), step), Path(data).name
        else:
            x = samples_from(data, samples, seed, like=loaded)
            stream, what = loaded.compress(x, seed=seed, step=step), f"{len(x):,} samples"
    write_atomically(output, stream)
    print(f"Wrote {output}: {what} in {len(stream):,} bytes.")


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
        bar.add_task("decoding", total=None)
        wholes.require_writable(output.suffix)
        content = wholes.decode_to_file(
            engine.load(codec, device), read_bytes(stream), output.suffix, decoder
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
