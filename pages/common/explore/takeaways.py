"""The Explore page's code, and the films of a visitor's own training runs."""

from collections.abc import Sequence
from functools import partial

from engine.codecs.registry import METHODS
from engine.sources.base import Source
from pages.common import snippets
from pages.common.codecs import nearest
from pages.common.explore.ladders import Ladders
from pages.common.explore.scene import training_film
from pages.common.exportable import on_page


def offer(source: Source, methods: Sequence[str], lam: float, ladders: Ladders) -> None:
    snippets.offer("source = {source}", source=source)
    trained = {(job.method, job.lam): job for job in ladders.jobs("done")}
    for method in filter(ladders.rungs.get, methods):
        rung = nearest(ladders.rungs[method], lam)
        job = trained.get((method, rung.portrait.lam))
        codec = f'engine.load("{rung.name}")'
        if job:
            settings = snippets.keywords({"lam": job.lam, "seed": job.seed, "size": job.size})
            codec = f'engine.train(source, "{method}"{settings})'
        snippets.offer(
            """
            from engine.analysis.views import portray
            codec = {codec}
            portrait = portray(codec, source)  # .view holds the cells
            print(portrait.measurement.rate, portrait.measurement.distortion)
            """,
            codec=snippets.Call(codec),
        )
        if job and len((run := ladders.statuses[job].result).history) > 1:
            on_page().films[f"{METHODS[method].title} training"] = partial(
                training_film, source, run
            )
