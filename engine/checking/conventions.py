"""When a codec cannot take its input as it was given: which setting would it take?"""

from collections.abc import Iterator
from itertools import product

from engine.checking.comparing import spread_of
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.base import Changes
from engine.checking.kinds.data import Item
from engine.checking.options import as_flags
from engine.checking.outcome import Outcome, outcome_of_error
from engine.checking.round_trips import RoundTrips
from engine.checking.subjects import MISREAD, RatescopeSubject
from engine.checking.trial import Trial

UNCALLABLE = "Uncallable"
HOW_TO_WRAP = """If the model itself works, wrap it in two functions that make the right calls:
    def encode(x): return model.your_encoder(x)  # bytes, integer codes or float latents
    def decode(code): return model.your_decoder(code)  # shaped as x
Then give (encode, decode) in Python, or file.py:encode,decode to the command.
By default x is a float32 NumPy array of n samples. Images are (n, height, width, 3), from 0 to 1; \
sound is (1, length) or (1, channels, length), from −1 to 1; other data is as you gave it. \
If the functions use a torch model, x is a tensor with channels first: (n, 3, height, width)."""
_BEYOND_SIZE = ("Wrong layout", "Not a number")
_CAUSES = {
    "Wrong layout": "It gives its axes in another order than it takes them.",
    "Wrong shape": "It gives another size than it takes. Crop what was padded.",
    "Not a number": "Look for a division by zero, or for weights that were not loaded.",
}


def _error_with(trial: Trial, item: Item, changes: Changes) -> float | None:
    """As a share of the variance; None if the round trip fails."""
    other = RoundTrips(trial.subject.with_conventions(**changes), trial.dataset)
    try:
        x = other.samples_of(item)
        return other.error_of(x, other.round_trip(x)[1]) / (spread_of(x) or 1)
    except CodecError as error:
        if error.is_timeout:
            raise
        return None


def _other_forms(trial: Trial) -> Iterator[Changes]:
    """Changes to how it is handed over, which only the user can vouch for."""
    form = trial.subject.conventions
    layouts: list[Changes] = [{}, {"layout": "hwc" if form.layout == "chw" else "chw"}]
    carriers: list[Changes] = [{}, {"tensors": not form.tensors}]
    ranges: list[Changes] = [{}]
    ranges += [{"range": name} for name in trial.kind.ranges[1:] if name != form.range]
    carriers = carriers[: 1 + trial.subject.about.get("has_torch", False)]
    for carrier, layout, values in list(product(carriers, layouts, ranges))[1:]:
        yield values | layout | carrier


def _takes_it_whole(trial: Trial) -> bool:
    x, subject = trial.dataset.x, trial.subject.with_conventions()
    if x.ndim < 3 or isinstance(subject, RatescopeSubject) or not trial.can_code:
        return False
    subject.kind = "volume"
    try:
        return subject.decode(subject.encode(x[None])).shape == x[None].shape
    except CodecError as error:
        if error.is_timeout:
            raise
        return False


def not_called(error: CodecError, where: str = "") -> Outcome:
    what = error.message if error.kind == UNCALLABLE else error
    summary = f"The check could not call it. {where}{what}. {error.given}".rstrip()
    return Outcome("not judged", summary, None, HOW_TO_WRAP)


def _may_be_miscalled(trial: Trial, error: CodecError) -> bool:
    """Whether nothing has yet shown that the check calls it as its author meant."""
    if trial.scores or error.kind in ("Not a number", "SystemExit"):
        return False
    if error.is_on_return:
        return error.kind == UNCALLABLE or trial.subject.about["is_guessed"]
    return trial.first_decoy is None and not isinstance(trial.subject, RatescopeSubject)


def way_around(trial: Trial, item: Item, error: CodecError) -> Changes | Outcome:
    """A change with which the check can go on, or else the finding that ends it."""
    where = f"{item.name}: " if trial.kind.has_rows else ""
    stopped = "Nothing else can be checked until this works."
    if error.is_fatal:
        return outcome_of_error(error, f"Native code crashed, or called exit. {stopped}", where)
    if error.kind == MISREAD:
        cure = (
            "forward is to give x_hat and likelihoods in (0, 1]: not bits, logarithms or indexes."
        )
        return Outcome("not judged", f"{error}.", None, cure)
    if "update()" in error.message:
        return outcome_of_error(
            error, "Its tables are empty. Call update() after loading the weights."
        )
    try:
        if not (trial.scores or trial.kind.has_rows) and _takes_it_whole(trial):
            cure = "It takes the whole array as one sample. Give --kind volume."
            return Outcome("not judged", f"On {trial.dataset.description}: {error}.", None, cure)
        subject, shape = trial.subject, trial.samples_of(item).shape
        candidates = trial.kind.other_samples(subject.asked, shape, subject.takes_any_size)
        for changes in () if error.kind in _BEYOND_SIZE else candidates:
            # Once other samples have gone through, only their size can excuse a failure.
            is_excused = not trial.scores or "stride" in changes or error.is_refusal
            if not is_excused or _error_with(trial, item, changes) is None:
                continue
            if "crop" in changes and error.is_on_return:
                cure = f"It may be made for one size: it works with {as_flags(changes)}."
                return Outcome("not judged", f"{where}{error}.", None, cure)
            return changes
        forms = () if trial.scores else _other_forms(trial)
        errors = [(_error_with(trial, item, changes), changes) for changes in forms]
    except CodecError as late:
        return outcome_of_error(late, "", where)
    working = [(e > 0.5, len(changes), changes) for e, changes in errors if e is not None]
    is_miscalled = _may_be_miscalled(trial, error)
    if working:
        cure = f"It works with {as_flags(min(working, key=lambda one: one[:2])[2])}."
        is_output = error.kind in _CAUSES and not is_miscalled
        summary = f"{where}{error}. {error.given}".rstrip()
        return Outcome("failure" if is_output else "not judged", summary, None, cure)
    if error.is_refusal:
        cure = "Give it --data of the kind that it takes, or see --kind, --crop, --stride, --range."
        return Outcome(
            "not judged",
            f"It refuses these samples. {where}{error}. {error.given}".rstrip(),
            None,
            f"{cure} {HOW_TO_WRAP}" if is_miscalled else cure,
        )
    if is_miscalled:
        return not_called(error, where)
    return outcome_of_error(error, _CAUSES.get(error.kind, stopped), where)


def better_range(trial: Trial) -> str:
    """For a codec that runs, but badly: the option with which it obviously works, if any."""
    asked, share = trial.subject.asked, trial.mean("raw_error") / trial.variance
    if not trial.reconstructs or share < 0.2:
        return ""
    for name in sorted(trial.kind.ranges, key=lambda name: name == "uint8"):
        if name != asked.range:
            error = _error_with(trial, trial.items[0], {"range": name})
            if error is not None and error < min(share / 4, 0.2):
                return f"It works with --range {name}."
    return ""
