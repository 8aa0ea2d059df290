import pytest
import tomli_w

from tests.waves import write_record


@pytest.fixture
def spec(tmp_path):
    """A small sweep on three files of unequal length, as a dict."""
    for number in range(3):
        write_record(tmp_path / f"buoy{number}.csv", 700 + 90 * number, seed=number)
    grid = {"model": ["1110", "ar", "zero"], "alpha": [0.3, 0.5, 0.9], "train_s": 500}
    return {"records": {"files": [str(tmp_path / "buoy*.csv")]}, "grid": grid}


@pytest.fixture
def write_spec(tmp_path):
    def write(tables):
        (tmp_path / "spec.toml").write_text(tomli_w.dumps(tables))
        return tmp_path / "spec.toml"

    return write
