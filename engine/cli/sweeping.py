"""The command that trains and measures a grid of codecs."""

from pathlib import Path
from typing import Annotated

import typer

import engine
from engine.cli import console, outputs
from engine.cli.console import DATA_HELP, Device, Options, Reading, Size, app


def _saved(output: Path) -> str:
    if not output.is_file():
        return "Nothing was saved."
    saved = engine.load_sweep(output)
    return (
        f"{len(saved.points)} of {saved.planned} runs are saved in {output}. "
        "Run the same command again to go on."
    )


@app.command()
def sweep(
    source: Annotated[list[str], typer.Option(help=f"{DATA_HELP} Repeat it for more.")],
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
    read: Reading = None,
) -> None:
    """Train and measure a grid of codecs. Exits with 1 if any of them fails."""
    from engine.sweeps import summary

    console.require_folder(output)
    console.require_no_input(output, *source)
    outputs.require_replaceable(output, outputs.SWEEP)
    options = console.settings(option)
    options |= {"size": size, "device": device, "output": output, "read": console.reading(read)}
    options |= {"codecs": codecs, "workers": workers, "scheduler": scheduler}
    options |= {
        "bits": console.listed(bits, float),
        "seeds": console.listed(seed, int) or range(seeds),
    }
    with console.on_interrupt(lambda: _saved(output)), console.progress_bar() as bar:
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
