"""Sweeps: many codecs, trained here or by `ratescope sweep`, with the spread over seeds."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.analysis.stored import bound_path, source_bound
from engine.files import read_bytes
from engine.sources.registry import SOURCES
from engine.sweeps import summary
from engine.sweeps.example import EXAMPLE, example_path
from engine.sweeps.results import Sweep, parse_sweep
from engine.theory.bound import Bound
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.controls.own_data import shared_data
from pages.common.controls.uploads import uploader
from pages.common.shell import as_text
from pages.common.stage import Chart, Frame, Scene
from pages.common.views import page_footer
from pages.sweeps import running
from pages.sweeps.scene import charts

MATHEMATICS = r"""
Every dot is one codec, trained from its own seed and measured from real bytes. All are scored on
the same held-out samples, so the spread is training's alone. Bars reach one sample standard
deviation each way. Codecs at one λ compare by their cost $J = R + \lambda D$. The line between
two points is what using their codecs by turns would give: straight in $D$, and so bowed on this
logarithmic axis.

```sh
ratescope sweep --source banana --method ntc,ecvq --lam 1,2,4,8 --seeds 5 -o sweep.json
```

Add `--scheduler ADDRESS` to run it on a Dask cluster.
"""
_EXAMPLE, _NEW, _UPLOAD, _MOST_PROBLEMS = "example", "new", "upload", 5
_TITLES = {_EXAMPLE: "The example", _NEW: "Run your own", _UPLOAD: "Your sweep file"}


def stored_bound(spec: str) -> Bound | None:
    """Only stored ones: a file must not make the server compute, or read a path."""
    is_stored = spec.partition(":")[0] in SOURCES and len(spec) < 100 and bound_path(spec).is_file()
    return source_bound(spec) if is_stored else None


def show(name: str, sweep: Sweep, source: str, reserved: int = 250) -> None:
    spreads = sweep.spreads()
    words.say(
        "One lucky run proves little. Each faint dot is a seed: a method is better only where the "
        "gap between the means is wider than their bars."
    )
    curves = {method: curve for (of, method), curve in spreads.items() if of == source}
    drawn = charts(curves, stored_bound(source))
    scene = Scene(f"{name} {source}", drawn, [Frame(0, [Chart()] * len(drawn))], reserved=reserved)
    stage.show(scene.to_json(), "sweep_charts")
    rows = [row for row in summary.table(sweep) if row.pop("source") == source]
    if (folded := url_state.expander("The numbers: mean ± deviation over seeds", "table")).open:
        folded.table([{k: as_text(v) for k, v in row.items()} for row in rows], border="horizontal")
    if name == _EXAMPLE:
        grid = EXAMPLE | {"sources": [source]}
        snippets.offer("sweep = engine.sweep({sources}, {methods}, {lams}, seeds={seeds})", **grid)
    else:
        snippets.offer("sweep = engine.load_sweep({name})", name=name)
    snippets.offer(
        """
        for method in {methods}:
            for at in sweep.spreads()[{source}, method]:
                print(method, at.setting, at.rates.mean(), at.distortions.mean())
        """,
        methods=list(curves),
        source=source,
    )


def tell_problems(problems: list[str]) -> None:
    for problem in problems[-_MOST_PROBLEMS:]:
        st.warning(as_text(problem))
    if len(problems) > _MOST_PROBLEMS:
        st.caption(f"There are {len(problems) - _MOST_PROBLEMS} more problems.")


def open_file(name: str, content: bytes, controls: DeltaGenerator) -> None:
    sweep = parse_sweep(content, name)
    tell_problems(summary.problems(sweep))
    if sources := sorted({point.trial.source for point in sweep.points}):
        with controls:
            source = url_state.select("Source", "source", sources, width=220)
        show(name, sweep, source)


def run_own(controls: DeltaGenerator) -> None:
    if not (found := running.run(controls)):
        return
    asked, sweep = found
    with st.container():  # always there, so that what follows keeps its place
        if sweep.points:
            show(asked.file_name, sweep, asked.name, reserved=380)
        tell_problems(summary.problems(sweep.changed(planned=0)))
    running.offer_file(asked, sweep)


def free_the_source_key() -> None:
    st.session_state.pop("source", None)  # another kind of control is about to take that key


shared = {name: path for name, path in shared_data().items() if path.suffix == ".json"}
titles = _TITLES | {name: name for name in shared}
with (row := st.container(horizontal=True, vertical_alignment="bottom")):
    pick = partial(url_state.select, width=220) if shared else url_state.segments
    chosen = pick(
        "Sweep",
        "sweep",
        list(titles),
        format_func=titles.get,
        on_change=free_the_source_key,
        views=dict.fromkeys(titles, ()),
    )
if chosen == _NEW:
    run_own(row)
elif chosen != _UPLOAD:
    open_file(chosen, read_bytes(shared.get(chosen, example_path())), row)
elif upload := uploader("The JSON file that `ratescope sweep` wrote", "sweep", megabytes=20):
    open_file(upload.name, upload.content, row)
page_footer(MATHEMATICS)
