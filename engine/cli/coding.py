"""The `ratescope` command. Heavy imports wait until a command needs them."""

import io
import json
import math
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import engine
from engine import console
from engine.errors import RatescopeError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

CodecName = Annotated[str, typer.Argument(metavar="CODEC", help="A file or a shipped name.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Device = Annotated[str, typer.Option(help="auto, cuda, mps or cpu.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Samples = Annotated[int | None, typer.Option(min=0, help="Use at most this many samples.")]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Seeds every random choice.")]
Size = Annotated[str, typer.Option(help="small, medium or large.")]
Options = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="A setting of the method.")
]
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
    lessons: Annotated[
        Path | None,
        typer.Option(exists=True, file_okay=False, help="A folder of your own lessons."),
    ] = None,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Jobs to run at once.")] = 1,
    upload_limit: Annotated[int, typer.Option(min=1, help="In megabytes, for each file.")] = 200,
    browser: Annotated[bool, typer.Option(help="Open a browser, if run from a terminal.")] = True,
) -> None:
    """Explore lossy compression. With no command, start the app."""
    if context.invoked_subcommand is None:
        from engine.server import serve

        open_browser = browser and sys.stdout.isatty()
        raise typer.Exit(serve(host, port, open_browser, data_dir, lessons, workers, upload_limit))


@app.command()
def train(
    source: Annotated[str, typer.Option(help=_DATA_HELP)],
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
    data: Annotated[str | None, typer.Option(help=f"{_DATA_HELP} Default: its own source.")] = None,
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
    console.print_table(rows)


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

    console.require_folder(output)
    sys.path.insert(0, str(Path.cwd()))  # where `mymodule:make_codec` is expected to be
    with console.progress_bar() as bar:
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
def sweep(
    source: Annotated[list[str], typer.Option(help=f"{_DATA_HELP} Repeat it for more.")],
    method: Annotated[list[str], typer.Option(help="Such as ntc,ecvq.")],
    lam: Annotated[
        list[str] | None, typer.Option(help="Such as 1,2,4. Default: each source's ladder.")
    ] = None,
    bits: Annotated[list[str] | None, typer.Option(help="For methods of fixed rate.")] = None,
    seeds: Annotated[int, typer.Option(min=1, max=10_000, help="Run seeds 0 to N − 1.")] = 1,
    seed: Annotated[list[str] | None, typer.Option(help="Or these seeds, such as 3,7.")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The results. If it exists, the sweep resumes.")
    ] = Path("sweep.json"),
    codecs: Annotated[Path | None, typer.Option(help="A folder to keep the codecs in.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes. Default: one a GPU, or a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    size: Size = "medium",
    option: Options = None,
    device: Device = "auto",
) -> None:
    """Train and measure a grid of codecs. Exits with 1 if any of them fails."""
    from engine.training.sweeps import summary

    console.require_folder(output)
    options = console.settings(option)
    options |= {"size": size, "device": device, "output": output}
    options |= {"codecs": codecs, "workers": workers, "scheduler": scheduler}
    options |= {
        "bits": console.listed(bits, float),
        "seeds": console.listed(seed, int) or range(seeds),
    }
    with console.progress_bar() as bar:
        task = bar.add_task("sweeping", total=None)
        options["progress"] = lambda now: bar.update(
            task, completed=len(now.points) + len(now.failures), total=now.planned
        )
        result = engine.sweep(
            source, console.listed(method, str), console.listed(lam, float), **options
        )
    console.print_table(summary.table(result))
    print(*summary.problems(result), f"Wrote {output}. The app's Sweeps page opens it.", sep="\n")
    raise typer.Exit(1 if result.failures else 0)


@app.command()
def data(
    folder: Annotated[Path | None, typer.Option(help="Default: in the cache folder.")] = None,
    mirror: Annotated[str | None, typer.Option(help="Where the four .gz files are.")] = None,
) -> None:
    """Download all of MNIST, and verify it."""
    from engine.sources import download

    folder = folder or download.mnist_folder()
    with console.progress_bar() as bar:
        names = list(
            bar.track(
                download.download_mnist(folder, mirror or download.MIRROR),
                4,
                description="fetching",
            )
        )
    print(f"{len(names)} verified files are in {folder}. Give that folder as --source or --data.")


@app.command()
def doctor() -> None:
    """Try every method on every device here, and print the results for a bug report."""
    from engine.analysis.doctor import environment, examine

    print(*environment(), "", sep="\n", flush=True)
    failures = 0
    for result in examine():
        print(result, flush=True)
        failures += not result.is_ok
    print(f"\n{failures} failed." if failures else "\nAll passed.")
    raise typer.Exit(1 if failures else 0)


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
    with console.progress_bar() as bar:
        for asset in bar.track(assets, description="building"):
            asset.build()
    print(f"Built {len(assets)} files in {folder}.")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # legacy code pages have no λ
    try:
        with warnings.catch_warnings():
            warnings.showwarning = console.show_warning
            app()
    except RatescopeError as error:
        sys.exit(f"Error: {error}")
