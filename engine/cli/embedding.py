"""The command that turns photographs into embeddings, and `encode`'s way from them to a stream."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.cli import console, outputs
from engine.cli.console import Device, Output, app

if TYPE_CHECKING:
    from engine.codecs.embedding import Features

Model = Annotated[
    str | None, typer.Option(help="An image encoder's name on Hugging Face, or its folder.")
]


def journal_of(output: Path) -> Path:
    return output.with_name(f"{output.name}.partial")


def features_of(
    folder: Path, model: str, device: str, output: Path, codec: Any = None
) -> "Features":
    from engine.codecs import embedding
    from engine.codecs.matching import other_revision, require_same_encoder
    from engine.formats.collection import Remarks

    console.require_folder(output)
    files = embedding.photographs_in(folder, remarks := Remarks())
    interruption = console.on_interrupt(lambda: console.saved_in(journal_of(output)))
    with interruption, console.progress_bar() as bar:
        task = bar.add_task(f"loading {model}", total=None)
        encoder = embedding.load_encoder(model, device)
        if codec:
            for warning in other_revision(codec, encoder.revision):
                console.show_warning(warning)
            require_same_encoder(codec, encoder.description)
        if journal_of(output).exists():
            print("Going on from an earlier run.")
        for item in embedding.embedding(files, encoder, journal_of(output), remarks):
            if isinstance(item, float):
                bar.update(task, completed=item, total=1, description="embedding")
    assert not isinstance(item, float)
    for note in item.notes:
        print(note)
    return item


@app.command()
def embed(
    folder: Annotated[Path, typer.Argument(help="Photographs, in a folder for each label.")],
    output: Output,
    model: Model = None,
    device: Device = "auto",
) -> None:
    """Embed photographs with a frozen encoder, facebook/dinov2-small by default. It resumes."""
    from engine.codecs.pretrained import DEFAULT_MODEL
    from engine.files import write_atomically

    console.require_no_input(output, folder)
    outputs.require_replaceable(output, outputs.ARRAYS)
    features = features_of(folder, model or DEFAULT_MODEL, device, output)
    write_atomically(output, features.to_bytes())
    journal_of(output).unlink(missing_ok=True)
    print(f"Wrote {output}: {len(features.x):,} embeddings of {features.x.shape[1]} values.")
