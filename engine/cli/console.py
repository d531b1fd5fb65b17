"""Reading the command's options, and printing its results."""

import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from engine.errors import RatescopeError, SettingError

if TYPE_CHECKING:
    from rich.progress import Progress

T = TypeVar("T")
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
Reading = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE", help="patch, frame, clip, label, decimal, percent, drop or scale."
    ),
]
DATA_HELP = "A source's name, or a file, folder or archive of samples."


def settings(assignments: list[str] | None) -> dict[str, Any]:
    from engine.sources.registry import parse_assignments

    return {
        name: value.split(",") if "," in value else value
        for name, value in parse_assignments(assignments or []).items()
    }


def reading(assignments: list[str] | None) -> dict[str, Any]:
    """How to read a file. `drop` may be given several times."""
    from engine.sources.registry import parse_assignments

    pairs = [pair for text in assignments or [] for pair in parse_assignments([text]).items()]
    dropped = ",".join(value for name, value in pairs if name == "drop")
    return dict(pairs) | ({"drop": dropped} if dropped else {})


def listed(repeats: list[str] | None, parse: Callable[[str], T]) -> list[T]:
    """The values of an option that may be repeated, or hold several between commas."""
    text = ",".join(repeats or [])
    try:
        return [parse(item) for item in text.replace(",", " ").split()]
    except ValueError:
        raise SettingError(f"Cannot read {text!r}. Write a list such as 1,2,4.") from None


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    cells = [["" if value is None else str(value) for value in row.values()] for row in rows]
    table = [list(rows[0]), *cells] if rows else []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def require_folder(output: Path) -> None:
    if not output.parent.is_dir():
        raise RatescopeError(f"Cannot write {output}: the folder {output.parent} does not exist.")


def require_no_input(output: Path, *inputs: str | Path | None) -> None:
    """Refuses to replace what the command reads, however either is spelled or linked."""
    if not os.path.isfile(output):  # noqa: PTH113 - unlike Path, this accepts any text
        return
    for given in filter(None, inputs):
        if any(output.samefile(path) for path in _files_read(given, output)):
            raise RatescopeError(
                f"{output} is also an input, and would be lost. Give the output another name."
            )


def _files_read(given: str | Path, output: Path) -> list[Path]:
    """An earlier result that lies among a folder's photographs is none of them."""
    from engine.formats.archives import is_archive, paths_in
    from engine.formats.collection import Remarks
    from engine.formats.kinds import kind_of

    path = Path(os.path.expanduser(given))  # noqa: PTH111
    if not os.path.isdir(path):  # noqa: PTH112
        return [path] if os.path.isfile(path) else []  # noqa: PTH113
    files = [file for _, file in paths_in(path, Remarks())]
    with output.open("rb") as file:
        is_data = kind_of(file.read(2**18), output.name) != "other" or is_archive(output.name)
    return files if is_data or len(files) == 1 else []


@contextmanager
def on_interrupt(advice: Callable[[], str]) -> Iterator[None]:
    """After Ctrl-C, say what was saved and how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        print(f"Stopped. {advice()}", file=sys.stderr)
        raise typer.Exit(130) from None


def saved_in(checkpoint: Path) -> str:
    if checkpoint.exists():
        return f"The work so far is in {checkpoint}. Run the same command again to go on."
    return "Nothing was saved."


def progress_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    return Progress(
        TextColumn("{task.description}", markup=False),  # it may hold a file's name
        BarColumn(),
        TaskProgressColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    )


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """The sentence, without the line of source that raised it."""
    print(f"Warning: {message}", file=sys.stderr)


def print_measurement(codec: Any, measured: Any) -> None:
    from engine.codecs.photographs.base import ImageCodec

    if isinstance(codec, ImageCodec):
        bpp, db = measured.rate / 64, -10 * math.log10(measured.distortion or 1e-10)
        print(f"At step 1, on {measured.cells_in_use:,} image(s): {bpp:.4f} bpp, {db:.2f} dB PSNR.")
        return
    per_pixel = ""
    if codec.info.is_image:
        per_pixel = f", {measured.rate / (codec.shape[0] * codec.shape[1]):.4f} per pixel"
    print(f"samples     {measured.samples:,}, in {measured.cells_in_use:,} cells")
    print(f"rate        {measured.rate:.4f} ± {measured.rate_error:.4f} bits per sample{per_pixel}")
    if measured.repeats > 1:
        print(
            f"            from writing them {measured.repeats:,} times, so padding does not count"
        )
    print(f"estimate    {measured.estimated_rate:.4f} bits per sample")
    if not codec.representation_size:
        print(f"distortion  {measured.distortion:.5g} ± {measured.distortion_error:.2g}")
    if measured.scaled_distortion is not None:
        print(f"            {measured.scaled_distortion:.5g} in units of each column's spread")
    if codec.info.warning:
        print(f"warning     {codec.info.warning}")
    if measured.cost is not None:
        print(f"J           {measured.cost:.4f} at λ = {codec.lam:g}")
