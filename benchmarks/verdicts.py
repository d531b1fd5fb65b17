"""The check's two errors, for each kind of data: false alarms on real codecs, and missed faults.

A false alarm is any failure, or a warning of anything but the codec's place against its rivals. A
fault is missed if it raises no alarm; read the lines to see that each is the right one. Codecs run
in this process. DATA may hold `photos/` and `spoken_digits.tar.gz`. `WORDS` picks some of the runs.

python -m benchmarks.verdicts real|open|blind DATA [WORDS ...]
"""

import sys
import tempfile
from collections import Counter
from importlib import import_module
from pathlib import Path
from unittest import mock

import soundfile

import engine
from benchmarks.subjects.case import Case
from engine.checking import judging
from engine.checking.report import pictures
from engine.checking.report.model import Finding

SUBJECTS = {"real": "real", "open": "open_faults", "blind": "blind_faults"}


def cases(which: str, folder: str | None = None) -> list[Case]:
    return list(import_module(f"benchmarks.subjects.{SUBJECTS[which]}").cases(folder))


def title(case: Case) -> str:
    return f"{case.kind}: {case.codec_name} on {case.content_name}" + (
        case.fault and f", {case.fault}"
    )


def alarms(case: Case) -> list[Finding]:
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(pictures, "_drawn", lambda *_: ""),
        mock.patch.object(judging, "opening_picture", lambda *_: ""),
    ):
        data = case.data
        if case.kind == "audio":  # only files state their sample rate
            for index, (sound, rate) in enumerate(data):
                soundfile.write(Path(folder, f"{index}.wav"), sound.T, rate, "FLOAT")
            data = folder
        kind = "weights" if case.kind == "weights" else None  # a bare matrix is taken for vectors
        report = engine.check(case.make(), data, isolate=False, baselines=False, kind=kind)
    found = (one for one in report.findings if one.status not in ("pass", "not applicable"))
    return [one for one in found if one.name != "position" and "NOT checked" not in one.summary]


def main(which: str, folder: str, *words: str) -> None:
    counts = {name: Counter[str]() for name in ("runs", "failed", "warned")}
    for case in cases(which, folder):
        if words and not any(word in title(case) for word in words):
            continue
        found = alarms(case)
        counts["runs"][case.kind] += 1
        if found:
            is_failed = any(one.status != "warning" for one in found)
            counts["failed" if is_failed else "warned"][case.kind] += 1
        if found or case.fault:
            print(title(case), "" if found else "MISSED", flush=True)
        for one in found:
            print(f"    {one.status} {one.name}: {one.summary}", flush=True)
    for kind in counts["runs"]:
        print(f"{kind}:", ", ".join(f"{count[kind]} {name}" for name, count in counts.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
