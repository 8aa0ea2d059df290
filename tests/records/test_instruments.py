import numpy as np
import pytest

from jaxwave import JaxwaveError, read_record
from jaxwave.records import group_files
from tests.records.seas import sea

HEAVE_CM = (100 * sea(2304, 1.28)).round().astype(int)


def datawell(folder, start, rows=2304, buoy="buoy", bad=()):
    path = folder / f"{buoy}}}2005-07-01T{start}Z.raw"
    lines = (f"{2 * (n in bad):2},{z:5},   12,  -34\r\n" for n, z in enumerate(HEAVE_CM[:rows]))
    path.write_text("".join(lines), newline="")
    return path


def spotter(folder, number, start_s, extra=""):
    path = folder / f"{number:04}_FLT.CSV"
    header = f"millis,GPS_Epoch_Time(s),outx(mm),outy(mm),outz(mm){extra and ',outn(mm)'}\n"
    rows = (
        f"{400 * n},{1.7e9 + start_s + 0.4 * n:.2f},1.00,{n}.00,{10 * z:.2f}{extra},"
        + ("I\n" if n < 3 else "\n")
        for n, z in enumerate(HEAVE_CM[:500])
    )
    path.write_text(header + "".join(rows))
    return path


def test_datawell_half_hours_join_in_order_of_time(tmp_path):
    paths = [
        datawell(tmp_path, "02h00"),
        datawell(tmp_path, "00h30", bad=(10, 11)),
        datawell(tmp_path, "00h00", rows=2303),
        datawell(tmp_path, "01h00", rows=0),
    ]
    for source in (paths, tmp_path, tmp_path / "*.raw"):
        record = read_record(source)
        assert (record.rate_hz, record.start_s, record.gauges) == (1.28, 1120176000, ("heave",))
        assert record.gaps.tolist() == [[2313, 2315], [4607, 4 * 2304]]
        np.testing.assert_allclose(record.elevation[4 * 2304 :, 0], HEAVE_CM / 100)
        assert "samples flagged bad by the instrument: 2" in record.findings


@pytest.mark.parametrize("extra", ["", ",7.00"])
def test_spotter_files_join(tmp_path, extra):
    record = read_record([spotter(tmp_path, 2, 200, extra), spotter(tmp_path, 1, 0, extra)])
    np.testing.assert_allclose(record.elevation[:, 0], np.tile(HEAVE_CM[:500], 2) / 100)
    assert (record.rate_hz, record.start_s) == (2.5, 1.7e9)
    assert record.findings == ("samples marked by the instrument, kept: 6",)


def test_only_files_of_one_buoy_and_one_stretch_are_grouped(tmp_path):
    groups = [
        [spotter(tmp_path, 1, 0), spotter(tmp_path, 2, 200)],
        [spotter(tmp_path, 3, 86400)],
        [tmp_path / "a.csv"],
        [tmp_path / "b.csv"],
        [datawell(tmp_path, "00h00"), datawell(tmp_path, "01h00")],
        [datawell(tmp_path, "09h00")],
        [datawell(tmp_path, "00h30", buoy="other")],
    ]
    assert group_files([path for group in groups for path in group][::-1]) == groups
    with pytest.raises(JaxwaveError, match="5 records"):
        read_record(tmp_path)
    with pytest.raises(JaxwaveError, match="different buoys"):
        read_record(groups[4] + groups[6])
    with pytest.raises(JaxwaveError, match="differ in columns"):
        read_record(groups[0] + groups[4])
