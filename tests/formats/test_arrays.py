import gzip
import io
import struct
from contextlib import suppress

import numpy as np
import pytest

from engine import RatescopeError
from engine.formats.gathering import read_path
from tests.helpers import idx_bytes, mutations

ARRAY = np.arange(60, dtype=np.uint8).reshape(5, 4, 3)


def saved(writer, *arrays, **named):
    buffer = io.BytesIO()
    writer(buffer, *arrays, **named)
    return buffer.getvalue()


FORMS = {
    "npy": saved(np.save, ARRAY),
    "fortran": saved(np.save, np.asfortranarray(ARRAY)),
    "big-endian": saved(np.save, ARRAY.astype(">f8")),
    "npz": saved(np.savez, ARRAY),
    "npz with labels": saved(np.savez_compressed, y=np.arange(5), x=ARRAY),
    "idx": idx_bytes(ARRAY),
    "gzipped idx": gzip.compress(idx_bytes(ARRAY), mtime=0),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "data").write_bytes(content)
        return read_path(tmp_path / "data").samples

    return read_content


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_array(read, form):
    assert np.array_equal(read(FORMS[form]), ARRAY)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (saved(np.save, np.array([{}], dtype=object)), "pickled"),
        (saved(np.savez, a=ARRAY, b=ARRAY), r"2 arrays \(a, b\)"),
        (FORMS["npy"][:-1], "truncated"),
        (FORMS["idx"][:-1], "truncated"),
        (FORMS["idx"] + b"!", "extra bytes"),
        (FORMS["gzipped idx"][:-9], "gzip"),
        (b"\0\0\x08\x02" + struct.pack(">2I", 2**31, 2**31), "limit"),
    ],
)
def test_bad_files_name_their_cause(read, content, cause):
    with pytest.raises(RatescopeError, match=cause):
        read(content)


@pytest.mark.thorough(except_for=["npz with"])
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", FORMS)
def test_mutated_files_are_read_or_refused(read, form):
    for mutant in mutations(FORMS[form], 300):
        with suppress(RatescopeError):
            assert read(mutant).nbytes <= 2 * len(FORMS["big-endian"])
