import warnings

import pytest

import sbfa


@pytest.fixture
def read(tmp_path):
    """Write a small file and read it, checking that each note is also warned of, once."""

    def write_and_read(content, name="data.csv", **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / name
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = sbfa.read_table(path, **options)
        warned = [str(item.message) for item in caught if item.category is sbfa.DataWarning]
        assert warned == frame.attrs["sbfa_notes"]
        assert set(frame.dtypes.astype(str)) == {"float64"}
        return frame

    return write_and_read
