"""The labels that rest mode suggests."""

from streamer import Settings, analyze

REST = Settings(mode="rest")
DURATION_S = 20


def label_of(source):
    """The suggestion for the source with most discharges."""
    units = analyze(source, REST, duration_s=DURATION_S).units
    return max(units, key=lambda unit: unit.discharges).suggestion.label if units else "none found"


def labels_in(record):
    return [unit.suggestion.label for unit in analyze(record, REST.changed(invert=True)).units]
