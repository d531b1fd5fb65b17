"""The code that reproduces the Explore page."""

from collections.abc import Sequence

from engine.sources.base import Source
from pages.common import snippets
from pages.common.codecs import Rung
from pages.explore.ladders import Ladders


def offer(source: Source, shown: Sequence[Rung], ladders: Ladders) -> None:
    snippets.offer("source = {source}", source=source)
    for rung in shown:
        codec, measured = f'engine.load("{rung.name}")', {}
        if rung in ladders.runs:
            job = ladders.runs[rung][0]
            settings = snippets.keywords({"lam": job.lam, "seed": job.seed, "size": job.size})
            codec = f'engine.train(source, "{job.method}"{settings})'
            measured = {"samples": job.samples}
        snippets.offer(
            """
            codec = {codec}
            portrait = engine.portray(codec, source{measured})  # .view holds the cells
            print(portrait.measurement.rate, portrait.measurement.distortion)
            """,
            codec=snippets.Call(codec),
            measured=snippets.keywords(measured),
        )
