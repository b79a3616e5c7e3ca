"""What must be said beside a unit's numbers, in the same words in every view and table."""

from streamer.core.measures import Measures
from streamer.events import Unit
from streamer.exam.muscle.characterisation import Pattern, likeliest
from streamer.exam.muscle.finding import Finding
from streamer.exam.muscle.unit import StudyUnit

CLIPPED_SHARE = 0.1  # fewer clipped discharges are overlaps, which the average leaves out


def is_clipped(unit: Unit | StudyUnit) -> bool:
    return unit.clipped_share > CLIPPED_SHARE


def duration_text(measures: Measures) -> str:
    """In ms, as `9.6±0.4`, with a question mark if a marker is doubtful."""
    uncertainty = measures.duration_uncertainty_ms
    spread = "" if uncertainty is None else f"±{uncertainty:.1f}"
    doubtful = measures.onset_doubtful or measures.end_doubtful
    return f"{measures.duration_ms:.1f}{spread}{'?' * doubtful}"


def finding_text(finding: Finding) -> str:
    sure = "" if finding.confidence is None else f", {finding.confidence:.0%} confidence"
    return f"{finding.pattern} pattern{sure}"


def likeliest_text(probabilities: dict[Pattern, float] | None) -> str:
    if not probabilities:
        return ""
    pattern = likeliest(probabilities)
    return f"{pattern} {probabilities[pattern]:.0%}"


def remarks(unit: Unit | StudyUnit) -> list[str]:
    """The gravest first. A doubtful marker is not among them: it stands by the duration."""
    measures, late = unit.measures, unit.measures.late_components
    said = [f"doubtful unit: {unit.doubt}"] if unit.doubt else []
    said += ["clipped: the amplitude reads low"] * is_clipped(unit)
    said += ["positive-going"] * measures.positive_going
    if late:
        total = f"{measures.total_duration_ms:.1f} ms in all"
        said.append(f"{late} late component{'s' * (late > 1)}: {total}")
    return said
