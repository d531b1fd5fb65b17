"""The job behind the Check page. It takes codec files only, never Python objects."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from engine.analysis.metrics import MetricName
from engine.errors import RatescopeError
from engine.experiments.uploaded import CodecJob
from engine.formats import limits
from engine.jobs.job import Update
from engine.jobs.uploads import GivenFiles
from engine.records import Record

EXAMPLE = "mnist-ntc-2000"
WEAK_EXAMPLE = "banana-linear-8"
"""Without a fault, but far from the bound. A lesson opens it."""


@dataclass(frozen=True)
class Checked(Record):
    report_json: str


class CheckJob(CodecJob):
    source: str = ""
    """Empty for the source that the codec was trained on."""
    score: MetricName = "psnr"
    files: GivenFiles | None = None
    """To check on, in place of a source. They are read as the command reads its `--data`."""

    def run(self) -> Iterator[Update]:
        if self.files is None:
            yield from self._checking(self.resolved()[0] if self.source else None)
            return
        with tempfile.TemporaryDirectory() as folder, limits.within(self.files.limits):
            try:
                yield from self._checking(self.files.write_into(Path(folder)))
            except RatescopeError as error:
                raise RatescopeError(str(error).replace(folder + os.sep, "")) from None

    def _checking(self, data: Any) -> Iterator[Update]:
        from engine.checking.options import Options
        from engine.checking.running import checking

        for item in checking(self.codec_file(), data, self.device, Options(score=self.score)):
            if isinstance(item, tuple):
                yield Update(*item)
            else:
                yield Update(1.0, "done", Checked(item.model_dump_json()))
