"""Colours and the style sheet. The hues suit colour-blind users."""

SCREEN = "#0e1318"
PANEL = "#1a2129"
CONTROL = "#28323d"
GRID = "#232c36"
GRID_AXIS = "#3d4a58"
TEXT = "#e6ebf0"
MUTED = "#9aa8b6"

ACCENT = "#56b4e9"
BASELINE = "#7d8b99"
UNASSIGNED = "#9a9a9a"
WAVEFORM = "#ffffff"
TRIGGER = "#e69f00"
MARKER = "#f0e442"
ALARM = "#d55e00"
# Okabe and Ito's hues, then lighter ones, mostly Tol's. No twelve colours are distinct to every
# eye, so a unit's number always goes with its colour.
UNITS = (
    *("#56b4e9", "#e69f00", "#00b386", "#f0e442", "#cc79a7", "#e8681a"),
    *("#6680ff", "#ffaabb", "#aaaa00", "#b8f0ff", "#b066ff", "#a6e6a0"),
)

STYLE_SHEET = f"""
QWidget {{ background: {PANEL}; color: {TEXT}; font-size: 13px; }}
QLabel {{ background: transparent; }}
QWidget:disabled {{ color: #66727f; }}
QToolButton {{ background: {CONTROL}; border: none; border-radius: 4px; padding: 5px 4px; }}
QToolButton:hover {{ background: {GRID_AXIS}; }}
QToolButton:checked {{ background: {ACCENT}; color: {SCREEN}; }}
QToolButton:checked:disabled {{ background: {GRID_AXIS}; color: {MUTED}; }}
QToolButton[role="step"] {{ padding: 3px 5px; min-width: 12px; }}
QLineEdit, QPlainTextEdit {{
             background: {SCREEN}; border: 1px solid {GRID_AXIS}; border-radius: 4px;
             padding: 3px; }}
QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {TRIGGER}; }}
QSlider::groove:horizontal {{ background: {GRID_AXIS}; height: 4px; border-radius: 2px; }}
QSlider::handle:horizontal {{ background: {TEXT}; width: 12px; margin: -4px 0;
                              border-radius: 6px; }}
QLabel[role="title"] {{ font-weight: bold; }}
QScrollBar:horizontal {{ background: {SCREEN}; height: 10px; }}
QScrollBar:vertical {{ background: {SCREEN}; width: 10px; }}
QScrollBar::handle {{ background: {MUTED}; border-radius: 4px; min-width: 10px; min-height: 10px; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QLabel[role="news"] {{ color: {MARKER}; font-weight: bold; }}
QLabel[role="caption"] {{ color: {MUTED}; font-size: 12px; }}
QLabel[role="figure"] {{ font-size: 17px; }}
QLabel[role="badge"] {{ background: {GRID_AXIS}; font-weight: bold; border-radius: 4px;
                        padding: 4px 8px; }}
QLabel[role="alarm"] {{ background: {ALARM}; color: black; font-weight: bold;
                        border-radius: 3px; padding: 0 4px; }}
QLabel[role="warning"] {{ background: {TRIGGER}; color: black; border-radius: 4px;
                          padding: 6px 10px; }}
QFrame[role="overlay"] {{ background: {CONTROL}; border: 1px solid {MUTED}; border-radius: 6px;
                          padding: 10px; }}
QLabel[role="key"] {{ color: {MARKER}; font-weight: bold; }}
QComboBox, QPushButton {{ background: {CONTROL}; padding: 4px 8px; }}
QCheckBox::indicator:unchecked {{ background: {SCREEN}; border: 1px solid {MUTED}; }}
QTableView {{ background: {SCREEN}; border: none; selection-background-color: {GRID_AXIS};
              selection-color: {WAVEFORM}; }}
QHeaderView::section {{ background: {CONTROL}; color: {MUTED}; border: none; padding: 3px 0; }}
QProgressBar {{ background: {SCREEN}; border: 1px solid {GRID_AXIS}; max-height: 12px; }}
QProgressBar::chunk {{ background: {ACCENT}; }}
"""
