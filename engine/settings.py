"""Validated, immutable settings, with errors in plain sentences."""

from collections.abc import Iterable, Mapping
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from engine.errors import SettingError

T = TypeVar("T")


class Settings(BaseModel):
    """A frozen record that raises `SettingError` for unknown or out-of-range fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise SettingError(_explain(error, type(self).model_fields)) from None

    def changed(self, /, **changes: Any) -> Self:
        """A copy with other values, checked as a new record is. Pydantic's own copy checks none."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**given | changes)


def _explain(error: ValidationError, known: Iterable[str]) -> str:
    problem = error.errors()[0]
    field = str(problem["loc"][0]) if problem["loc"] else "the settings"
    if problem["type"] == "extra_forbidden":
        return f"Unknown setting {field!r}. Available here: {', '.join(known) or 'none'}."
    if problem["type"] == "missing":
        return f"The setting {field!r} is missing."
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"Cannot use {str(problem['input'])[:60]} for {field}: {reason}."


def choose(options: Mapping[str, T], name: str, what: str) -> T:
    """Look `name` up in a registry, or say what the choices are."""
    if not isinstance(name, str) or name not in options:
        raise SettingError(f"Unknown {what} {name!r}. Choose one of: {', '.join(options)}.")
    return options[name]
