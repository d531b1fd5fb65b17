"""A watched run as one page, which follows the run and has a slider over its steps."""

import json
import time
from collections.abc import Sequence
from html import escape
from pathlib import Path

from engine.checking.looking.view import View
from engine.checking.report.page import player_frame
from engine.figures.scripts import as_script

_FEW, _ENOUGH = 6, 20
"""Numbers of pictures."""
_STYLE = """
body { max-width: 1120px; margin: 12px auto; padding: 0 12px; }
body { font: 15px system-ui, sans-serif; color: #1c2430; background: #fff; }
img { width: 100%; }
form { display: flex; align-items: center; gap: 14px; padding: 0 24px; }
button { width: 64px; padding: 4px; font: inherit; }
input { flex: 1; accent-color: #2b7fd4; }
p { padding: 0 24px; color: #66707f; }
output { min-width: 14em; font-variant-numeric: tabular-nums; }
"""


def _how_to_see_more(steps: list[int], every: int | None) -> str:
    span = steps[-1] - steps[0]
    closer = max(span // _ENOUGH, 1)
    if len(steps) >= _FEW or span < len(steps) or every == closer:
        return ""
    why = "" if every else ", since the watcher spends only a tenth of the time on looking"
    return (
        f"<p>This run has only {len(steps)} pictures{why}. For more, give <code>engine.watch</code>"
        f" the argument <code>every={closer}</code>, which is the steps between looks.</p>"
    )


def as_page(frames: Sequence[tuple[int, View]], is_running: bool, every: int | None = None) -> str:
    """The last picture is plain HTML, so that it shows without scripts."""
    *before, (_, last) = frames
    steps = [step for step, _ in frames]
    ending = "" if is_running else _how_to_see_more(steps, every) + player_frame(last.recordings)
    run = {
        "steps": steps,
        "pictures": [view.address for _, view in before],
        "written": 1000 * time.time() if is_running else None,
    }
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(last.heading)}</title><style>{_STYLE}</style><body>"
        f'<img alt="{escape(repr(last))}" src="{last.address}">'
        '<form autocomplete="off"><button type="button">Play</button>'
        f'<input type="range" aria-label="Step" max="{len(before)}" value="{len(before)}">'
        f"<output></output></form>{ending}"
        f'<script type="application/json" id="run">{json.dumps(run)}</script>'
        f"<script>{as_script(Path(__file__).with_name('replay.js'))}</script></body></html>"
    )
