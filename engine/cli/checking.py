"""The command that checks anyone's codec."""

import json
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import engine
from engine.cli import console, outputs
from engine.cli.console import DATA_HELP, AsJson, Device, app
from engine.errors import RatescopeError, SettingError

if TYPE_CHECKING:
    from engine.checking.report.document import Report

_RANGES = "0-1|pm1|0-255|uint8"


def _value(text: str) -> Any:
    with suppress(ValueError):
        return json.loads(text)
    with suppress(ValueError):
        return float(text)
    return {"True": True, "False": False}.get(text, text)


def _assigned(assignments: list[str]) -> dict[str, str]:
    for assignment in assignments:
        if "=" not in assignment:
            raise SettingError(f"Cannot read {assignment!r}. Write NAME=VALUE.")
    return dict(assignment.split("=", 1) for assignment in assignments)


@app.command()
def check(
    codecs: Annotated[
        list[str],
        typer.Argument(
            metavar="CODEC...",
            help="A file, a shipped name, module:factory or module:encode,decode.",
        ),
    ],
    data: Annotated[str | None, Option(help=f"{DATA_HELP} Default: its own source.")] = None,
    output: Annotated[
        Path, Option("--output", "-o", help="The report; JSON goes beside it.")
    ] = Path("ratescope-check.html"),
    as_json: AsJson = False,
    device: Device = "auto",
    python: Annotated[Path | None, Option(help="Run the codec with this Python.")] = None,
    timeout: Annotated[float, Option(help="Seconds that one call may take.")] = 300,
    limit: Annotated[int | None, Option(help="Use only this many files or samples.")] = None,
    checkpoint: Annotated[
        list[Path] | None, Option(help="Weights to load. Repeat it for a curve.")
    ] = None,
    arguments: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="For the factory or compress.")
    ] = None,
    sweep: Annotated[
        str | None, Option(metavar="NAME=A,B,C", help="Such an argument, swept into a curve.")
    ] = None,
    join: Annotated[
        bool, Option("--join", help="Make one curve of codecs that are not of one model.")
    ] = False,
    curve: Annotated[
        list[Path] | None, Option(help="Curves to compare with: CSV, or CompressAI's JSON.")
    ] = None,
    baselines: Annotated[bool, Option(help="Run the classical codecs, or the linear one.")] = True,
    values: Annotated[
        str | None,
        Option("--range", metavar=_RANGES, help="Of its pixels. Default: its library's, or 0-1."),
    ] = None,
    output_range: Annotated[
        str | None, Option(metavar=_RANGES, help="Of its output, if that differs.")
    ] = None,
    channels: Annotated[str, Option(metavar="rgb|bgr", help="The order that it takes.")] = "rgb",
    layout: Annotated[
        str | None, Option(metavar="hwc|chw", help="Default: chw for a torch model.")
    ] = None,
    tensors: Annotated[
        bool | None, Option(help="Give it torch tensors. Default: for a torch model.")
    ] = None,
    grey: Annotated[bool, Option("--grey", "--gray", help="Give it one channel.")] = False,
    stride: Annotated[int, Option(help="Pad each side to a multiple of this.")] = 1,
    crop: Annotated[int | None, Option(help="Use central crops of at most this side.")] = None,
    frame: Annotated[int | None, Option(help="Cut recordings into frames this long.")] = None,
    sample_rate: Annotated[int | None, Option(help="Resample recordings to this rate.")] = None,
    audio_channels: Annotated[int | None, Option(help="Mix recordings to so many.")] = None,
    kind: Annotated[
        str | None,
        Option(help="What an array holds: image, recording, vector, weights, volume or array."),
    ] = None,
    tensor: Annotated[
        list[str] | None,
        Option(metavar="PATTERN", help="The weights to take, by name. Default: every matrix."),
    ] = None,
    lam: Annotated[
        float | None, Option(help="Its λ, at which sending nothing may be right.")
    ] = None,
    isolate: Annotated[bool, Option(help="Without: in this process, for a debugger.")] = True,
    score: Annotated[
        str, Option(metavar="psnr|ms-ssim|ssimulacra2", help="For curves and BD-rates of images.")
    ] = "psnr",
) -> None:
    """Look for faults in a codec. Exits with 0 if none is found, 1 if one is, 2 if unjudged."""
    from engine.checking.report.page import as_html
    from engine.checking.report.rendering import as_text, settings_as_text
    from engine.files import write_atomically

    pages = outputs.report_files(output)
    told: list[Report] = []

    def publish(report: "Report") -> None:
        write_atomically(pages[0], as_html(report).encode())
        write_atomically(pages[1], report.model_dump_json(indent=1).encode())
        if as_json:
            return
        placed = [
            f"  {f.status:<15}{f.title}: {f.summary}"
            for f in report.findings
            if f.name == "position"
        ]
        later = [*placed, *report.comparisons(), *settings_as_text(report)]
        print(*(later if told else [as_text(report)]), sep="\n", flush=True)
        told.append(report)

    with suppress(ValueError):  # only the main thread may
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(2))  # so that their processes are ended
    try:
        console.require_folder(output)
        files = [*codecs, *(name.rpartition(":")[0] for name in codecs)]
        for page in pages:
            console.require_no_input(page, data, *files, *checkpoint or (), *curve or ())
        outputs.require_replaceable(pages[0], outputs.REPORT_PAGE)
        outputs.require_replaceable(pages[1], outputs.REPORT)
        swept = _assigned([sweep] if sweep else [])
        with console.progress_bar() as bar:
            task = bar.add_task("checking", total=1)
            logged = ""

            def advance(done: float, stage: str) -> None:
                nonlocal logged
                bar.update(task, completed=done, description=stage)
                if bar.disable and stage != logged:  # a log has no bar
                    print(f"{done:4.0%} {stage}", file=sys.stderr, flush=True)
                logged = stage

            report = engine.check(
                codecs,
                data,
                device=device,
                progress=advance,
                found=lambda one: print(
                    f"{one.status}: {one.summary}", file=sys.stderr, flush=True
                ),
                early=publish,
                python=python,
                timeout=timeout,
                limit=limit,
                checkpoint=checkpoint or (),
                arguments={name: _value(v) for name, v in _assigned(arguments or []).items()},
                sweep={name: [_value(v) for v in text.split(",")] for name, text in swept.items()},
                join=join,
                curves=curve or (),
                baselines=baselines,
                output_range=output_range,
                channels=channels,
                layout=layout,
                tensors=tensors,
                grey=grey,
                stride=stride,
                crop=crop,
                frame=frame,
                sample_rate=sample_rate,
                audio_channels=audio_channels,
                kind=kind,
                tensor=tensor or (),
                lam=lam,
                isolate=isolate,
                score=score,
                **({"range": values} if values else {}),
            )
        publish(report)
    except RatescopeError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
    print(report.without_pictures() if as_json else f"Wrote {pages[0]} and {pages[1]}.")
    raise typer.Exit(report.exit_code)
