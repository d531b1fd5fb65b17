import re
from pathlib import Path

import numpy as np
import pytest

from engine.codecs.info import CodecInfo
from engine.errors import SettingError

ROOT = Path(__file__).parents[1]
INFO = CodecInfo(method="ntc", source="mnist", shape=(28, 28), lam=2000, seed=3)


def test_a_changed_record_is_the_one_that_would_be_made_afresh():
    changed = INFO.changed(is_image=np.True_, lam=np.float32(0.5))
    fresh = CodecInfo(method="ntc", source="mnist", shape=(28, 28), lam=0.5, seed=3, is_image=True)
    assert changed.model_dump_json() == fresh.model_dump_json()
    assert changed.model_fields_set == fresh.model_fields_set
    assert INFO.lam == 2000


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"lam": -1}, "lam"), ({"lamda": 1}, "Unknown setting"), ({"shape": (2**20,) * 2}, "at most")],
)
def test_a_change_is_checked(change, cause):
    with pytest.raises(SettingError, match=cause):
        INFO.changed(**change)


def test_no_record_is_made_without_being_checked():
    unchecked = re.compile(r"\.(model_copy|model_construct)\(")
    folders = (ROOT / name for name in ("engine", "pages", "benchmarks"))
    paths = [path for folder in folders for path in folder.rglob("*.py")]
    assert len(paths) > 100
    assert [path for path in paths if unchecked.search(path.read_text("utf-8"))] == []
