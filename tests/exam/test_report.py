"""The one report, as its reader sees it."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from streamer import Settings, StreamInfo, events
from streamer.core.conditions import Conditions
from streamer.core.measures import measure
from streamer.core.measures.firing import Firing
from streamer.core.modes.conduction.response import Trace
from streamer.exam.muscle import Study
from streamer.exam.muscle.gatherer import WITHDRAWN, Gatherer
from streamer.exam.muscle.laboratory import build_reference
from streamer.exam.nerve.conduction import Conduction
from streamer.exam.nerve.point import Measured, StimulationPoint
from streamer.exam.report import notices, report_of
from streamer.exam.report.plot import Axis, trace_points
from streamer.exam.test import Feed
from streamer.exam.visit import DETAILS, Visit
from streamer.exam.visit_files import load_visit
from testkit.signals import potential

ROOT = Path(__file__).parents[2]
HOSTILE = '"; } </style><script>alert(1)</script> é'
PROGRAM_WORDS = r"--\w|sim:|`|\w_\w|/dev|\.hea|(?i:swsa)|\b(eta|schema|CAD|None|True|False|nan)\b"


def muscle(name="biceps", sizes=(300, 400, 500), kind="device", scale=1.0, start_s=0.0, **changes):
    source = StreamInfo("sim:normal" if kind == "simulated" else "/dev/a", kind, 20_000, scale)
    settings = Settings(**changes)
    gatherer = Gatherer(
        Study(name, side="left"), Feed(events.Configured(source, settings), start_s=start_s)
    )
    for number, size in enumerate(sizes, start=1):
        waveform = potential((np.arange(1000) - 400) / 20, 0.4 + size % 7 / 20, 1)
        waveform *= size / np.ptp(waveform)
        measures = measure(waveform, bool(scale))
        unit = events.Unit(number, 50, waveform, measures, Firing(10, 0.1, 0.95))
        gatherer.follow([replace(unit, conditions=Conditions.of(settings))])
    gatherer.close(start_s + 12)
    return gatherer.study


def nerve(name="median", side="left", sizes=(8000, 4000), response="motor", sweeps=1):
    conduction, times_ms = Conduction(name, side, response), np.arange(-100, 600) / 20
    for number, size in enumerate(sizes):
        point = StimulationPoint(StreamInfo("a.hea", "replay", 20_000, 1.0))
        point.distance_mm = 200 if number else None
        samples = size * np.interp(times_ms - 4 * number, [3, 5, 8, 12], [0, -1, 0.5, 0])
        for _ in range(sweeps):
            point.add(Measured.of(Trace(samples, -5, 20_000), Settings(response=response)))
        conduction.points.append(point)
    return conduction


def page_of(*parts, **details):
    return report_of(Visit(tests=list(parts), **details)).decode()


def text_of(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.split("</style>")[-1])).split())


def summary_text(*parts, **details):
    return text_of(page_of(*parts, **details)).split("Signature")[0]


def trace_heights(page):
    lines = re.findall(r'class="trace" points="([^"]*)"', page)
    return [np.ptp([float(point.split(",")[1]) for point in line.split()]) for line in lines]


def test_the_summary_comes_first_and_holds_the_visit():
    study = muscle()
    study.grades = {"insertional": "normal", "fibrillations": "2+", "recruitment": "reduced"}
    study.confirm(1, "myotonic")
    details = {"patient": "P-7", "age": "61", "date": "2026-01-02", "examiner": "Dr B"}
    text = summary_text(study, nerve(), conclusion="As expected.", **details)
    in_order = [
        *details.values(),
        "Left biceps normal 2+ not graded not graded reduced myotonic discharge 3 400",
        "Left median, motor 1 3.0 (≤ 4.7) 8.0 (≥ 3.8)",
        "2 7.0 4.0",
        "200 50 (≥ 47) 50* (≤ 24)",
        "Abnormal. There is a conduction block from wrist to elbow",
        "A finding needs 20 units",
        "As expected.",
    ]
    assert re.search(".*".join(map(re.escape, in_order)), text)


def test_a_lone_part_has_blanks_and_no_empty_sections():
    of_muscle, of_nerve = text_of(page_of(muscle())), text_of(page_of(nerve()))
    assert "nerve" not in of_muscle.lower()
    assert not re.search("muscle(?! Nerve 2)|Findings", of_nerve, re.IGNORECASE)
    for text in (of_muscle, of_nerve, text_of(page_of()), text_of(page_of(Study(), Conduction()))):
        assert "report Patient Age Date Examiner" in text
        assert "conclusion Signature" in text


def test_users_text_is_neither_markup_nor_style():
    page = page_of(
        muscle(HOSTILE),
        nerve(HOSTILE),
        **dict.fromkeys(DETAILS.keys() - {"height_cm", "weight_kg"}, HOSTILE),
    )
    style = page.split("<style>")[1].split("</style>")[0]
    assert "<script" not in page and "alert" not in style
    assert "".join(f"\\{ord(character):06x}" for character in HOSTILE) in style
    assert not re.search(r"(src|href)=|url\(|[ {]size:", page)


def test_every_warning_in_the_source_has_its_sentence():
    files = [*ROOT.glob("streamer/**/*.py"), *ROOT.glob("drivers/emg_drivers/**/*.py")]
    source = "".join(path.read_text("utf-8") for path in files)
    codes = set(re.findall(r'(?:Notice\(|_once\(|notices\[)\s*"([a-z-]+)"', source))
    assert len(codes) > 40
    assert codes <= {*notices.SENTENCES, *notices.HARMLESS}


@pytest.mark.parametrize("export", [lambda visit: visit, Visit.anonymised])
def test_warnings_and_settings_are_in_plain_words(export):
    healthy = {str(n): muscle(sizes=range(300 + n, 700, 17)) for n in range(3)}
    study, conduction = muscle(averager="median", cancel_baseline=True), nerve()
    study.reference = build_reference(healthy, "Ours")
    study.parts[1] = replace(study.parts[1], doubt=WITHDRAWN)
    codes = [*notices.SENTENCES, "new_code"]
    study.runs[0].notices = [events.Notice(code, "give --flag for /dev/a") for code in codes]
    study.runs[0].marks = [events.Marked(n, "pain") for n in range(100)]
    conduction.notices = {"damaged-sweep-12": "a.hea, line 3"}
    visit = export(Visit(tests=[study, muscle("soleus", kind="simulated", mains=60), conduction]))
    text = text_of(report_of(visit).decode())
    assert not re.search(f"{PROGRAM_WORDS}|sorter", text)
    assert all(each in text for each in (*notices.SENTENCES.values(), notices.UNKNOWN))
    assert "Left median: A sweep with missing values" in text
    assert "from 3 to 10000 Hz, and mains hum was cancelled at 60 Hz" in text
    assert "other filters or methods, and for orientation only" in text
    assert "7.0 s and 92 more" in text


def test_a_simulation_is_flagged_at_the_top_and_at_its_part():
    summary, detail = text_of(page_of(muscle(), muscle("soleus", kind="simulated"))).split("Signed")
    assert "not from a patient: Left soleus." in summary
    assert "Left soleus SIMULATED" in detail and "Left biceps SIMULATED" not in detail
    assert "SIMULATED" not in page_of(muscle(), nerve())


def test_the_means_carry_the_doubts_of_their_units():
    study = muscle()
    study.parts[1] = replace(study.parts[1], clipped_share=0.5)
    assert re.search(r"3 400\* .* amplitude reads low: 1 of 3 units", summary_text(study))


def test_limits_from_other_equipment_say_so_beside_the_table_and_the_plot():
    detail = text_of(page_of(muscle("deltoid"))).split("Signature")[1]
    assert detail.count("from other equipment, and for orientation only") == 2


def test_counts_are_never_shown_as_microvolts():
    study = muscle(scale=None)
    study.confirm(1, "fibrillation")
    text = text_of(page_of(study))
    assert "1: fibrillation Site 1 · 10.0 Hz · 300 counts" in text and "not calibrated" in text
    assert not re.search(r"\d [µm]V", text)


def test_a_later_muscle_has_its_own_length():
    study = muscle(start_s=100)
    study.runs[0].health = events.Health(time_s=112, lost_samples=40)
    assert re.search(r"live 12\.0 .* 40‡ .* before these sites", text_of(page_of(study)))


def test_muscles_share_a_gain():
    page = page_of(muscle(sizes=[200]), muscle("soleus", [800]))
    small, large = trace_heights(page)[-2:]
    assert large == pytest.approx(4 * small, rel=0.02)
    assert "smaller" not in page


def test_giants_are_marked_and_flatten_nothing():
    page = page_of(muscle(sizes=[200, 300, 400, 9000]), muscle("soleus", [5000, 6000]))
    typical, giant, *units = trace_heights(page)
    assert giant == pytest.approx(15 * typical, rel=0.02)
    assert min(units) >= 10
    assert page.count('class="reduced"') == page.count("This muscle has a gain of its own") == 1


def test_thinning_keeps_the_peaks():
    values, axis = np.zeros(1003), Axis(-2000, 2000, -2000, 2000)
    values[[501, 502]] = 70, -90
    points = trace_points(axis, axis, np.arange(1003.0), values, 50).split()
    assert {"0,0", "501,70", "502,-90", "1002,0"} <= set(points) and len(points) <= 102


def test_the_sides_of_a_nerve_stand_together_at_one_gain():
    sensory = nerve(sizes=[20], response="sensory")
    page = page_of(nerve(side="right", sizes=[2000]), sensory, nerve("Median ", sweeps=100))
    assert re.search(
        "Left Median, motor.*Right median, motor.*sensory 1 3.0 .≤ 3.3. 5.0", text_of(page)
    )
    distal, proximal, right, _ = trace_heights(page)
    assert [distal, proximal] == pytest.approx([4 * right, 2 * right], rel=0.02)
    assert page.count("<polyline") < 30


@pytest.mark.parametrize("response", ["motor", "sensory"])
@pytest.mark.parametrize(("size", "said"), [(0, "No response"), (np.nan, "Not measured")])
def test_a_silent_nerve_is_told_from_a_damaged_sweep(response, size, said):
    page = page_of(nerve(sizes=[size], response=response))
    assert f"{response} 1 {said}" in text_of(page)
    assert not re.search(r"\bnan\b", page)


def test_results_of_the_first_release_are_reported():
    samples = ROOT / "tests/release_26a54ce/samples"
    visit = load_visit(samples / "study")
    visit.tests += load_visit(samples / "conduction").tests
    text = text_of(report_of(visit).decode())
    assert "240 55 " in text and "no trace to show" in text
    assert not re.search(PROGRAM_WORDS, text)
