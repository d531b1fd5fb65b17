"""Errors that bad input causes. Each message names the cause, and the cure if there is one."""


class RatescopeError(Exception):
    """Base of every error that bad input causes."""


class DataError(RatescopeError):
    """Samples that cannot be used: wrong shape, not finite, or an unreadable file."""


class FormatError(RatescopeError):
    """A codec file or bitstream that is damaged, truncated, too new or mismatched."""


class CollapseWarning(UserWarning):
    """Training ended with a codec worse than the one it could have started from."""


class SettingError(RatescopeError):
    """An unknown name, or a setting outside its range."""


class DeviceError(RatescopeError, RuntimeError):
    """A device that was asked for by name ran out of memory, or lacks an operation."""


class DeviceWarning(UserWarning):
    """A device that `auto` chose failed, and the work went on on the CPU."""


class DataWarning(UserWarning):
    """Input was changed to suit a codec, or part of it was left out."""
