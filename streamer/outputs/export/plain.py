"""WAV and CSV."""

from pathlib import Path

import numpy as np

from emg_drivers.stream import Block, Recording
from streamer.outputs.export.survey import Contents, filled


def write_wav(recording: Recording, contents: Contents, path: Path) -> list[str]:
    import soundfile  # slow to import

    info = recording.info
    subtype = "PCM_16" if contents.fits_int16 else "FLOAT" if contents.fits_float32 else "DOUBLE"
    too_long = contents.length * (4 if contents.fits_float32 else 8) > 2**32 - 2**10
    try:
        with soundfile.SoundFile(
            path, "w", round(info.rate_hz), 1, subtype, format="RF64" if too_long else "WAV"
        ) as file:
            if info.kind == "simulated":
                file.comment = "simulated: exported from a simulation"
            for counts in filled(recording):
                file.write(counts.astype(np.int16) if contents.fits_int16 else counts / 32768)
    except soundfile.LibsndfileError as error:
        raise OSError(error.error_string) from None
    losses = [
        (info.calibrated, f"no scale: read it with --uv-per-count {info.uv_per_count or 0:.9g}"),
        (info.rate_hz % 1, f"only whole rates: read it with --rate {info.rate_hz:.9g}"),
        (contents.gaps, f"no gaps: {len(contents.gaps)} are filled with zeros"),
        (contents.marks, f"no marks: {len(contents.marks)} are left out"),
    ]
    return [f"WAV holds {text}." for applies, text in losses if applies]


def write_csv(recording: Recording, contents: Contents, path: Path) -> list[str]:
    """A gap is a jump in time, or at either end a row of nan."""
    info = recording.info
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("# simulated: exported from a simulation\n" * (info.kind == "simulated"))
        file.write("time_s,emg_uv\n" if info.calibrated else "time_s,emg_counts\n")
        gaps = contents.gaps or [(1, 0)]
        file.write("0,nan\n" * (gaps[0][0] == 0))
        for item in recording.read():
            if isinstance(item, Block):
                times_s = (np.arange(item.start, item.end) / info.rate_hz).tolist()
                values = (item.counts.astype(float) * float(info.uv_per_count or 1)).tolist()
                file.writelines(map("{:.9f},{:.15g}\n".format, times_s, values))
        if contents.gaps and sum(gaps[-1]) == contents.length:
            file.write(f"{(contents.length - 1) / info.rate_hz:.9f},nan\n")
    return [f"CSV holds no marks: {len(contents.marks)} are left out."] if contents.marks else []
