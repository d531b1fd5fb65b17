"""The job behind the Check page. It takes codec files only, never Python objects."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from engine.analysis.metrics import MetricName
from engine.codecs.catalog import shipped
from engine.jobs.job import Job, Update
from engine.jobs.uploads import stored_upload
from engine.records import Record
from engine.settings import choose

if TYPE_CHECKING:
    import torch

EXAMPLE = "mnist-ntc-2000"


@dataclass(frozen=True)
class Checked(Record):
    report_json: str


class CheckJob(Job):
    source: str = ""
    """Empty for the source that the codec was trained on."""
    codec: str
    """A shipped codec's name, or an upload's."""
    score: MetricName = "psnr"

    def chosen_device(self) -> "torch.device":
        from engine.codecs.loading import load

        return load(self._codec(), self.device).device

    def _codec(self) -> bytes | str:
        if upload := stored_upload(self.codec):
            return bytes(upload.content)
        return choose({r.name: r.name for r in shipped()}, self.codec, "codec")

    def run(self) -> Iterator[Update]:
        from engine.checking.options import Options
        from engine.checking.running import checking

        data = self.resolved()[0] if self.source else None
        for item in checking(self._codec(), data, self.device, Options(score=self.score)):
            yield (
                Update(*item)
                if isinstance(item, tuple)
                else Update(1.0, "done", Checked(item.model_dump_json()))
            )
