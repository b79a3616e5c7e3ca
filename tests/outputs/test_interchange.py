"""EDF and EMGLAB annotations, as other programs read and write them."""

from types import SimpleNamespace

import edfio
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from emg_drivers.stream import Block, Mark, SourceError, StreamInfo
from streamer.core.settings import Settings
from streamer.outputs.export import export
from streamer.outputs.result_files import annotation
from streamer.runtime.rig.check import known_trains
from streamer.runtime.sources import open_recording

COUNTS = np.random.default_rng(0).integers(-30_000, 30_000, 100_000)


@pytest.mark.parametrize(
    ("rate_hz", "scale", "factor"),
    [(42_661.5, 0.5, 1), (1e6, 312.5, 1), (23_437.5, 312.51, 1.5), (32_768, 1e6, 1)],
)
def test_edf_keeps_rate_and_gain_in_records_of_the_advised_size(tmp_path, rate_hz, scale, factor):
    items = [*[Mark("m" * 50)] * 80, Block(0, COUNTS * factor)]
    info = StreamInfo("a", "replay", rate_hz, scale)
    export(SimpleNamespace(info=info, read=lambda: iter(items)), path := tmp_path / "a.edf")
    edf = edfio.read_edf(path)
    assert (path.stat().st_size - edf.bytes_in_header_record) / edf.num_data_records <= 61_440
    assert sum(note.text != "gap" for note in edf.annotations) == 80
    (emg,) = edf.signals
    uv = emg.data[: len(COUNTS)] * {"uV": 1, "mV": 1e3, "V": 1e6}[emg.physical_dimension]
    assert_allclose(uv / scale / factor, COUNTS, atol=0.6)
    assert open_recording(str(path), Settings()).info.rate_hz == rate_hz


def test_the_annotation_names_the_channel_that_was_analysed(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.zeros((100, 3)), 20_000)
    channel = open_recording(str(path), Settings().changed(channel="2")).info.channel
    assert b"\n0.500000 4 3\n" in annotation([0.5], [4], channel)


def test_an_annotation_is_read_by_its_header(tmp_path):
    (tmp_path / "a.eaf").write_text(
        "<file><emglab_spike_header><chan/><unit/><instance/><time/></emglab_spike_header>"
        "<emglab_spike_events>\n1 7 1 0.25\n\n2 8 1 0.5\n1 7 2 0.75\n</emglab_spike_events></file>"
    )
    trains = [known_trains(tmp_path / "a.hea", channel) for channel in (0, 1)]
    assert [{u: list(t) for u, t in each.items()} for each in trains] == [
        {7: [0.25, 0.75]},
        {8: [0.5]},
    ]
    with pytest.raises(SourceError, match="no firings of chan 3"):
        known_trains(tmp_path / "a.hea", 2)
