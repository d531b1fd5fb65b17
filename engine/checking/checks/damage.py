"""Is a place damaged far beyond what standard codecs do there, or wherever the content lies?"""

import numpy as np

from engine.checking.experiments.control import GROSS, Comparison
from engine.checking.experiments.survey import Piece, Survey
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.benches.base import Bench, Maps, Place
from engine.checking.kinds.benches.images import SEAMS
from engine.checking.outcome import Outcome, grade
from engine.checking.report.model import Mark
from engine.checking.report.pictures import Illustration
from engine.checking.trial import Trial
from engine.formats.collection import some

_TIED = "It stays at that place when the content is moved, so the place is at fault."
_LEVEL = (
    "It follows the content when that is moved, and goes when the level is halved. So large "
    "values overflow, wrap around or are cut off."
)


def side_by_side(trial: Trial, bench: Bench, place: Place, **runs: np.ndarray) -> Illustration:
    """The evidence: the original and each run, around the place."""
    rows = {"original": bench.x} | {name.replace("_", " "): run for name, run in runs.items()}
    return trial.kind.drawn({name: bench.around(one, place) for name, one in rows.items()})


def _experiment(survey: Survey, place: Place) -> tuple[str, dict[str, np.ndarray]]:
    """The cause that an experiment confirms, if any, and the run that shows it."""
    bench, moving = survey.bench, survey.moving

    def damage_of(decoded: np.ndarray) -> float:
        return float(bench.spread(bench.damage(bench.x, decoded)[place.lens])[place.peak])

    if not moving.runs:
        return "", {}
    run, gone = moving.runs[0], damage_of(bench.decoded) / 4
    elsewhere = bench.moved(run.decoded, tuple(-amount for amount in run.shift))
    # Not always at this very place, since a pause has nothing to spoil.
    stays = moving.ratios.get(place.lens, np.zeros(1)).max() > 1
    if stays and (damage_of(elsewhere) < gone or _at(moving.ratios[place.lens], place) > 1):
        return _TIED, {"coded elsewhere": elsewhere}
    if damage_of(elsewhere) >= gone:
        halved = bench.at_half_level(survey.trip, bench.x)
        if damage_of(halved) < gone:
            return _LEVEL, {"at half level": halved}
    return "", {}


def _at(ratio: np.ndarray, place: Place) -> float:
    """A map may have no length along an axis."""
    return float(ratio[tuple(np.minimum(place.peak, np.array(ratio.shape) - 1))])


def _beyond_controls(trial: Trial, survey: Survey) -> Outcome | None:
    worst: tuple[Piece, Comparison] | None = None
    marks: list[Mark] = []
    names = []
    for piece, comparison in survey.damaged():
        place, name = comparison.place, trial.scores[piece.stream].name
        label = comparison.bench.label(place, comparison.ratios[place.lens])
        marks += comparison.bench.mark(name, label, place)
        names.append(name)
        if worst is None or comparison.ratio > 2 * worst[1].ratio:
            worst = piece, comparison
    if worst is None:
        return None
    piece, comparison = worst
    bench, place, name = comparison.bench, comparison.place, trial.scores[piece.stream].name
    survey.choose(piece)
    is_same = survey.bench.x.shape == bench.x.shape
    cause, runs = _experiment(survey, place) if is_same else ("", {})
    recurring = survey.moving.ever if cause == _TIED else {}
    label = bench.label(place, recurring.get(place.lens, comparison.ratios[place.lens]))
    summary = (
        f"{name} has {label} {bench.where(place)}. Standard codecs of the same overall quality "
        "leave far less error there."
    )
    if others := [other for other in dict.fromkeys(names) if other != name]:
        summary += f" There is damage in {some(others)} too."
    picture = side_by_side(trial, bench, place, decoded=bench.decoded, **runs or comparison.shown)
    # Data with no range of its own must be cut off somewhere, and a vocoder differs in every run.
    is_exact = bench.span and bench.kept(bench.x) is bench.x
    status = "failure" if cause == _LEVEL and is_exact else grade(place.ratio, 1, GROSS)
    return Outcome(status, summary, place.ratio, cause, picture, label, tuple(marks))


def _gone_at_half_level(trial: Trial, survey: Survey) -> Outcome | None:
    """Damage to much of a stream spoils its overall quality, and so would excuse itself.

    So the worst stream is also held against the codec's own work at half the level.
    """
    piece = next(piece for _, piece in survey.suspects if piece.stream == trial.worst_first[0])
    own = survey.bench_of(piece)
    if not own.span or own.kept(own.x) is not own.x or not own.quality:
        return None
    try:
        halved = own.at_half_level(survey.trip_for(own), own.x)
    except CodecError as error:
        if error.is_fatal:
            raise
        return None
    bench = type(own)(own.x, halved, own.rate, own.origin)
    if bench.quality > own.quality / 2:  # without such a fault, it is about twice as bad
        return None
    comparison, name = Comparison(bench, own.decoded).consult(), trial.scores[piece.stream].name
    if comparison.ratio <= GROSS:
        return None
    place = comparison.place
    label = own.label(place, comparison.ratios[place.lens])
    picture = side_by_side(trial, bench, place, decoded=own.decoded, at_half_level=halved)
    summary = f"{name} has {label} {own.where(place)}."
    cause = "That goes when the level is halved. So large values overflow, wrap or are cut off."
    return Outcome(
        "failure", summary, place.ratio, cause, picture, label, own.mark(name, label, place)
    )


def tied_to_a_place(trial: Trial, ratios: Maps) -> Outcome | None:
    """What moving the content shows, through these of its lenses."""
    survey = Survey.of(trial)
    bench, name = survey.bench, trial.scores[survey.chosen.stream].name
    if not ratios or (place := bench.worst_place(ratios)).ratio <= 1:
        return None
    # The user's own data may have nothing there to spoil, so the worst run is drawn.
    runs = [(bench.x, bench.decoded), *((run.x, run.decoded) for run in survey.moving.runs)]
    x, decoded = max(runs, key=lambda run: _at(bench.damage_of_moved(*run)[place.lens], place))
    shown = type(bench)(x, decoded, bench.rate, bench.origin)
    label = shown.label(place, survey.moving.ever[place.lens])
    picture = side_by_side(trial, shown, place, decoded=decoded)
    summary = f"{name} has {label} {bench.where(place)}, whatever content lies there."
    marks = bench.mark(name, label, place)
    return Outcome(grade(place.ratio, 1, GROSS), summary, place.ratio, _TIED, picture, label, marks)


def seam_ratios(survey: Survey) -> Maps:
    return {lens: one for lens, one in survey.moving.confirmed.items() if lens in SEAMS}


def local_damage(trial: Trial) -> Outcome:
    survey = Survey.of(trial)
    beyond = _beyond_controls(trial, survey)
    if widespread := _gone_at_half_level(trial, survey):
        named = {mark.file for mark in widespread.marks}
        others = (mark for mark in (beyond.marks if beyond else ()) if mark.file not in named)
        return widespread._replace(marks=(*widespread.marks, *others))
    if beyond and beyond.status == "failure" and (beyond.value or 0) > 2 * GROSS:
        return beyond
    seams = tied_to_a_place(trial, seam_ratios(survey))
    if beyond and seams and "period" in seams.label:
        return beyond._replace(status="warning")  # faint lines between tiles, which are a pattern
    if beyond and beyond.status == "failure":
        return beyond
    ratios = {lens: one for lens, one in survey.moving.confirmed.items() if lens not in SEAMS}
    if found := tied_to_a_place(trial, ratios) or beyond:
        # With content everywhere the controls have seen that place too, and may have excused it.
        is_excused = survey.bench.is_always_busy and not beyond
        return found._replace(status="warning") if is_excused else found
    summary = "No place is far worse than standard codecs leave it"
    summary += ", and none stays damaged when the content is moved." if ratios else "."
    return Outcome("pass", summary, min(survey.suspects[0][0], 1))
