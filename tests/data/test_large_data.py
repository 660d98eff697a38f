import tracemalloc

import numpy as np
import pandas as pd
import pytest
from data_examples import assert_same, factor_frame, prepared, with_gaps, with_reference

from sbfa import DataError
from sbfa._data import prepare, sources
from sbfa._support import memory


def pieces(frame, length):
    return [frame.iloc[start : start + length] for start in range(0, len(frame), length)]


def dask_frame(frame):
    return pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=11)


def dask_array(frame):
    return pytest.importorskip("dask.array").from_array(frame.to_numpy(), chunks=(13, 4))


STREAMS = {
    "frames": lambda frame: iter(pieces(frame, 17)),
    "single rows": lambda frame: iter(pieces(frame, 1)),
    "list with empty frames": lambda frame: [frame[:0], frame[:5], frame[:0], frame[5:]],
    "shuffled columns": lambda frame: iter([frame[:9], frame.iloc[9:, ::-1]]),
    "dask frame": dask_frame,
}
ARRAY_STREAMS = {
    "arrays": lambda frame: (piece.to_numpy() for piece in pieces(frame, 17)),
    "dask array": dask_array,
    "filtered dask array": lambda frame: (array := dask_array(frame))[~(array[:, 0] > 1e30)],
    "record batches": lambda frame: pytest.importorskip("pyarrow").table(frame).to_reader(17),
}


@pytest.fixture(scope="module", params=[(6, 0), (6, 0.1), (90, 0)], ids=str)
def example(request):
    size, share = request.param
    return with_reference(with_gaps(factor_frame(70, size) + 1e9, share))


@pytest.mark.parametrize("stream", STREAMS | ARRAY_STREAMS)
def test_chunking_does_not_matter(stream, example):
    frame, reference = example
    result = prepared((STREAMS | ARRAY_STREAMS)[stream](frame))
    assert_same(result, reference)
    assert result.observations is None


def messy_frame():
    frame = factor_frame(120)
    frame.loc[:59, "v1"], frame.loc[100, "v2"] = np.nan, -999
    return frame.assign(
        name=[None] * 40 + ["text"] * 80,
        nothing=np.nan,
        wave=2,
        total=frame.v3 + frame.v4,
        number=range(120),
        late=[0.0] * 70 + [1.0] * 50,
        third=np.tile([0, 1], 60) * np.repeat([1, 2], 60),
    )


@pytest.fixture(scope="module")
def messy():
    phrases = ("'name'", "'nothing'", "'wave'", "'total'", "-999 in 'v2'", "'number'", ": 'late'.")
    return with_reference(messy_frame(), *phrases)


@pytest.mark.parametrize("stream", STREAMS)
def test_streams_get_the_same_checks(stream, messy):
    frame, reference = messy
    result = prepared(STREAMS[stream](frame), *reference.notes)
    assert result.notes == reference.notes
    assert_same(result, reference, 1e-7)


def test_data_in_memory_are_read_in_chunks_too(monkeypatch):
    frame = messy_frame().drop(columns=["number", "late", "v2", "wave"])
    reference = prepared(frame, "'name'", "'nothing'", "'total'")
    monkeypatch.setattr(sources, "_CELLS_PER_CHUNK", 1)
    result = prepared(frame, *reference.notes)
    assert_same(result, reference, 1e-7)
    pd.testing.assert_frame_equal(result.observations, reference.observations)
    monkeypatch.setattr(sources, "MOST_CELLS_KEPT", frame.size - 1)
    assert prepared(frame, *reference.notes).observations is None


def test_a_reader_may_reuse_its_buffer():
    frame = with_gaps(factor_frame(60), 0.1)

    def refilled():
        buffer = np.empty((4, 6))
        for piece in pieces(frame, 4):
            buffer[:] = piece
            yield buffer

    assert_same(prepared(refilled()), prepared(frame))


@pytest.mark.parametrize("stream", ARRAY_STREAMS)
def test_errors_count_rows_from_the_start(stream):
    frame = factor_frame(70)
    frame.loc[55, "v1"] = np.inf
    with pytest.raises(DataError, match="in row 55"):
        prepare(ARRAY_STREAMS[stream](frame), standardize=True)


@pytest.mark.parametrize(
    ("chunks", "message"),
    [
        ([], "gave no data"),
        ([factor_frame(), factor_frame(n_variables=5)], "Chunk 2.*'v5'"),
        ([np.ones(6)], "block of rows"),
        ([factor_frame(), factor_frame(4).assign(v1="none given")], "'v1' should hold numbers"),
    ],
)
def test_bad_streams(chunks, message):
    with pytest.raises(DataError, match=message):
        prepare(iter(chunks), standardize=True)


def peak_bytes(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_memory_map_is_never_copied_even_with_an_empty_column(tmp_path):
    values = factor_frame(600_000, 8).assign(v7=np.nan).to_numpy()
    np.save(tmp_path / "long.npy", values)
    mapped = np.load(tmp_path / "long.npy", mmap_mode="r")
    result, peak = peak_bytes(lambda: prepared(mapped, "1 empty column"))
    assert peak < values.nbytes / 3
    correlation = np.corrcoef(values[:, :7].T)
    np.testing.assert_allclose(result.root.T @ result.root / 599_999, correlation, atol=1e-12)


@pytest.mark.parametrize("share", [0, 0.05])
def test_wide_data_form_nothing_square(share):
    values = with_gaps(factor_frame(20, 4000), share).to_numpy()
    result, peak = peak_bytes(lambda: prepared(values))
    assert result.expected_root.shape == (20, 4000)
    assert peak < 4000**2  # one byte a pair


def test_incomplete_rows_beyond_memory_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 20_000_000)
    chunk = factor_frame(10_000).assign(v0=np.nan)
    with pytest.raises(DataError, match=r"about 2\d.\d MB .* has 20.0 MB. .* Drop empty"):
        prepare((chunk for _ in range(100)), standardize=True)


@pytest.mark.parametrize(
    ("membership", "limit_file"),
    [("0::/jobs/one", "jobs/memory.max"), ("4:memory:/jobs/one", "memory/memory.limit_in_bytes")],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, membership, limit_file):
    files = {"cgroup": membership, limit_file: "5000000\n", "jobs/one/memory.max": "max\n"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(memory, "_CGROUP_MEMBERSHIP", tmp_path / "cgroup")
    memory.require_memory(5_000_000, "this", "Ask for less.")
    with pytest.raises(DataError, match=r"^This would need about 3.0 TB .* 5.0 MB. Ask for less.$"):
        memory.require_memory(3 * 10**12, "this", "Ask for less.")
