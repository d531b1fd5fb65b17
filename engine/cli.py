"""The `ratescope` command. Heavy imports wait until a command needs them."""

import io
import json
import math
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
    data_dir: Annotated[
        Path | None,
        typer.Option(exists=True, file_okay=False, help="A folder of data to offer visitors."),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser, if run from a terminal.")] = True,
) -> None:
    """Explore lossy compression. With no command, start the app."""
    if context.invoked_subcommand is None:
        from engine.server import serve

        raise typer.Exit(serve(host, port, browser and sys.stdout.isatty(), data_dir))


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
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="patch, frame, clip, label or decimal."),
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
    origin = engine.source(source, **parse_assignments(read or []))
    for note in origin.notes():
        print(note)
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
    """Compress samples, or a whole photograph or recording, to a bitstream."""
    from engine.analysis.measure import samples_from
    from engine.codecs import wholes
    from engine.files import read_bytes, write_atomically

    with _progress() as bar:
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

    with _progress() as bar:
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
        # A representation has no distortion, and JSON has no NaN.
        scores = {k: None if v is None or math.isnan(v) else v for k, v in vars(measured).items()}
        print(json.dumps(about | scores, indent=2))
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
def check(
    codecs: Annotated[
        list[str],
        typer.Argument(metavar="CODEC...", help="A file, a shipped name, or module:factory."),
    ],
    data: Annotated[str | None, typer.Option(help=f"{_DATA_HELP} Default: its own source.")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The report; JSON goes beside it.")
    ] = Path("ratescope-check.html"),
    as_json: AsJson = False,
    device: Device = "auto",
) -> None:
    """Check that a codec is sound. Exits with 1 if any check fails."""
    from engine.analysis.checks.report import as_html, as_text
    from engine.files import write_atomically

    _require_folder(output)
    sys.path.insert(0, str(Path.cwd()))  # where `mymodule:make_codec` is expected to be
    with _progress() as bar:
        task = bar.add_task("checking", total=1)
        report = engine.check(
            codecs,
            data,
            device=device,
            progress=lambda done, name: bar.update(task, completed=done, description=name),
        )
    pages = output.with_suffix(".html"), output.with_suffix(".json")
    write_atomically(pages[0], as_html(report).encode())
    write_atomically(pages[1], report.model_dump_json(indent=1).encode())
    print(
        report.without_pictures()
        if as_json
        else f"{as_text(report)}\nWrote {pages[0]} and {pages[1]}."
    )
    raise typer.Exit(0 if report.ok else 1)


@app.command()
def data(
    folder: Annotated[Path | None, typer.Option(help="Default: in the cache folder.")] = None,
    mirror: Annotated[str | None, typer.Option(help="Where the four .gz files are.")] = None,
) -> None:
    """Download all of MNIST, and verify it."""
    from engine.sources import download

    folder = folder or download.mnist_folder()
    with _progress() as bar:
        names = list(
            bar.track(
                download.download_mnist(folder, mirror or download.MIRROR),
                4,
                description="fetching",
            )
        )
    print(f"{len(names)} verified files are in {folder}. Give that folder as --source or --data.")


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
    if not codec.representation_size:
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
