"""The commands that look after an installation."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import engine
from engine.cli import console
from engine.cli.console import AsJson, app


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
    from engine.cli.doctor import environment, examine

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
    photos: Annotated[Path | None, typer.Option(help="The CID22 training set.")] = None,
    kodak: Annotated[Path | None, typer.Option(help="The 24 Kodak photographs.")] = None,
    cifar: Annotated[Path | None, typer.Option(help="CIFAR-10 images, as an NPZ.")] = None,
    flowers: Annotated[Path | None, typer.Option(help="TensorFlow's flower photographs.")] = None,
) -> None:
    """Retrain the shipped codecs from their recipes, resuming where a run left off."""
    import torch

    from engine.experiments.rebuild import missing_assets

    torch.set_num_threads(1)  # sums, and so results, depend on the thread count
    assets = missing_assets(folder, mnist, only, photos, kodak, cifar, flowers)
    with console.progress_bar() as bar:
        for asset in bar.track(assets, description="building"):
            asset.build()
    print(f"Built {len(assets)} files in {folder}.")
