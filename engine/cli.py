"""The `ratescope` command. Heavy imports wait until a command needs them."""

import dataclasses
import io
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import engine
from engine.errors import RatescopeError

if TYPE_CHECKING:
    from rich.progress import Progress

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

CodecName = Annotated[str, typer.Argument(metavar="CODEC", help="A file or a shipped name.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Device = Annotated[str, typer.Option(help="auto, cuda, mps or cpu.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Samples = Annotated[int | None, typer.Option(min=0, help="Use at most this many samples.")]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Seeds every random choice.")]
_DATA_HELP = "A source's name, or a file, folder or archive of samples."


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: the first free one from 8501.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open a browser, if run from a terminal.")] = True,
) -> None:
    """Explore lossy compression. With no command, start the app."""
    if context.invoked_subcommand is None:
        from engine.server import serve

        raise typer.Exit(serve(host, port, browser and sys.stdout.isatty()))


@app.command()
def train(
    source: Annotated[str, typer.Option(help=_DATA_HELP)],
    method: Annotated[str, typer.Option(help="`ratescope list --methods` names them.")],
    output: Output,
    lam: Annotated[float | None, typer.Option(help="λ in J = R + λ·D.")] = None,
    bits: Annotated[float | None, typer.Option(help="Bits per sample, if fixed.")] = None,
    seed: Seed = 0,
    size: Annotated[str, typer.Option(help="small, medium or large.")] = "medium",
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A setting of the method.")
    ] = None,
    device: Device = "auto",
) -> None:
    """Train a codec and save it."""
    from engine.sources.registry import parse_assignments

    _require_folder(output)
    options: dict[str, Any] = {
        name: value.split(",") if "," in value else value
        for name, value in parse_assignments(option or []).items()
    }
    options |= {"lam": lam, "bits": bits, "seed": seed, "size": size, "device": device}
    origin = engine.source(source)
    with _progress() as bar:
        task = bar.add_task("starting", total=None)
        options["progress"] = lambda now: bar.update(
            task, completed=now.step, total=now.total, description=now.phase
        )
        codec = engine.train(origin, method, **options)
    codec.save(output)
    print(f"Wrote {output}, trained on {codec.device}.")
    if len(origin.held_out(1)):
        _report(codec, engine.evaluate(codec, origin))


@app.command()
def encode(
    codec: CodecName,
    data: Annotated[str, typer.Argument(metavar="INPUT", help=_DATA_HELP)],
    output: Output,
    samples: Samples = None,
    seed: Seed = 0,
    step: Annotated[float, typer.Option(help="For a variable-step codec.")] = 1,
    device: Device = "auto",
) -> None:
    """Compress samples to a bitstream."""
    from engine.analysis.measure import samples_from
    from engine.files import write_atomically

    with _progress() as bar:
        bar.add_task("encoding", total=None)
        x = samples_from(data, samples, seed)
        stream = engine.load(codec, device).compress(x, seed=seed, step=step)
    write_atomically(output, stream)
    print(f"Wrote {output}: {len(x):,} samples in {len(stream):,} bytes.")


@app.command()
def decode(
    codec: CodecName,
    stream: Annotated[Path, typer.Argument(metavar="FILE", help="A bitstream.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The .npy or .npz to write.")],
    decoder: Annotated[str | None, typer.Option(help="For a universal codec: a name.")] = None,
    device: Device = "auto",
) -> None:
    """Decompress a bitstream to an array."""
    import numpy as np

    from engine.files import read_bytes, write_atomically

    if output.suffix.lower() not in ("", ".npy", ".npz"):
        raise RatescopeError(f"Cannot write {output.suffix} files. End the name in .npy or .npz.")
    with _progress() as bar:
        bar.add_task("decoding", total=None)
        decoded = engine.load(codec, device).decompress(read_bytes(stream), decoder)
    buffer = io.BytesIO()
    if output.suffix.lower() == ".npz":
        np.savez_compressed(buffer, x=decoded)
    else:
        np.save(buffer, decoded)
    write_atomically(output, buffer.getvalue())
    print(f"Wrote {output}: an array of shape {decoded.shape}.")


@app.command()
def evaluate(
    codec: CodecName,
    data: Annotated[str | None, typer.Option(help=f"{_DATA_HELP} Default: its own source.")] = None,
    samples: Samples = None,
    as_json: AsJson = False,
    device: Device = "auto",
) -> None:
    """Measure rate and distortion from real bytes."""
    with _progress() as bar:
        bar.add_task("measuring", total=None)
        loaded = engine.load(codec, device)
        measured = engine.evaluate(loaded, data, samples=samples)
    if as_json:
        about = loaded.info.model_dump() | {"device": str(loaded.device)}
        print(json.dumps(about | dataclasses.asdict(measured), indent=2))
    else:
        _report(loaded, measured)


@app.command("list")
def list_codecs(
    methods: Annotated[bool, typer.Option("--methods", help="List methods instead.")] = False,
    sources: Annotated[bool, typer.Option("--sources", help="List sources instead.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the shipped codecs."""
    from engine.codecs.registry import METHODS
    from engine.sources.registry import SOURCES

    rows: list[dict[str, Any]]
    if methods:
        rows = [{"method": method.name, "summary": method.summary} for method in METHODS.values()]
    elif sources:
        rows = [{"source": n, "settings": " ".join(k.model_fields)} for n, k in SOURCES.items()]
    else:
        fields = ("name", "source", "method", "lam", "bits")
        rows = [{name: getattr(record, name) for name in fields} for record in engine.shipped()]
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    table = [
        list(rows[0]),
        *(["" if value is None else str(value) for value in row.values()] for row in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


@app.command()
def rebuild(
    folder: Annotated[Path, typer.Argument(help="Where to build. Finished files are kept.")],
    mnist: Annotated[Path | None, typer.Option(help="A folder of MNIST's IDX files.")] = None,
    only: Annotated[str, typer.Option(help="A pattern of names, such as 'banana-*'.")] = "*",
) -> None:
    """Retrain the shipped codecs from their recipes, resuming where a run left off."""
    import torch

    from engine.training.rebuild import missing_assets

    torch.set_num_threads(1)  # sums, and so results, depend on the thread count
    assets = missing_assets(folder, mnist, only)
    with _progress() as bar:
        for asset in bar.track(assets, description="building"):
            asset.build()
    print(f"Built {len(assets)} files in {folder}.")


def _require_folder(output: Path) -> None:
    if not output.parent.is_dir():
        raise RatescopeError(f"Cannot write {output}: the folder {output.parent} does not exist.")


def _progress() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())


def _report(codec: Any, measured: Any) -> None:
    per_pixel = ""
    if codec.info.is_image:
        per_pixel = f", {measured.rate / (codec.shape[0] * codec.shape[1]):.4f} per pixel"
    print(f"samples     {measured.samples:,}, in {measured.cells_in_use:,} cells")
    print(f"rate        {measured.rate:.4f} ± {measured.rate_error:.4f} bits per sample{per_pixel}")
    print(f"estimate    {measured.estimated_rate:.4f} bits per sample")
    print(f"distortion  {measured.distortion:.5g} ± {measured.distortion_error:.2g}")
    if codec.info.warning:
        print(f"warning     {codec.info.warning}")
    if measured.cost is not None:
        print(f"J           {measured.cost:.4f} at λ = {codec.lam:g}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # legacy code pages have no λ
    try:
        app()
    except RatescopeError as error:
        sys.exit(f"Error: {error}")
