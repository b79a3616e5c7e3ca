"""A dialog with a field for each of some settings, made from the settings model."""

from typing import Any

import msgspec
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from emg_drivers.stream import SourceError
from streamer.core.settings import Settings, SettingsError, described_fields
from streamer.views.qt.widgets.controls import Label

Buttons = QDialogButtonBox.StandardButton


class SettingsForm(QDialog):
    """Stays open, and says why, if `apply` finds that a value makes no sense."""

    def __init__(self, parent: QWidget, title: str, labels: dict[str, str]) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.form = QFormLayout(self)
        self.editors: dict[str, QCheckBox | QComboBox | QLineEdit] = {}
        self._labels = labels
        described = {field.name: field for field in described_fields()}
        for name, label in labels.items():
            self.editors[name] = editor = _editor(described[name].kind)
            editor.setToolTip(f"{described[name].flag}: {described[name].text}")
            self.form.addRow(label, editor)
        self.problem = Label(role="news")
        self.problem.setWordWrap(True)
        self.form.addRow(self.problem)
        buttons = QDialogButtonBox(Buttons.Ok | Buttons.Cancel)
        buttons.accepted.connect(self._submit)
        buttons.rejected.connect(self.reject)
        self.form.addRow(buttons)

    def apply(self) -> None:
        raise NotImplementedError

    def fill(self, settings: Settings) -> None:
        self.problem.clear()
        for name, editor in self.editors.items():
            value = getattr(settings, name)
            if isinstance(editor, QCheckBox):
                editor.setChecked(value)
            elif isinstance(editor, QComboBox):
                editor.setCurrentIndex(editor.findData(value))
            else:
                editor.setText("" if value is None else str(value).removesuffix(".0"))

    def read(self, base: Settings) -> Settings:
        return base.changed(**{name: self._value(name) for name in self.editors})

    def _value(self, name: str) -> Any:
        editor = self.editors[name]
        if isinstance(editor, QCheckBox):
            return editor.isChecked()
        if isinstance(editor, QComboBox):
            return editor.currentData()
        text = editor.text().strip()
        kind = next(field.type for field in msgspec.structs.fields(Settings) if field.name == name)
        try:
            return msgspec.convert(text or None, kind, strict=False)
        except msgspec.ValidationError:
            raise SettingsError(f"{self._labels[name]}: {text!r} is not a number") from None

    def _submit(self) -> None:
        try:
            self.apply()
        except (SettingsError, SourceError) as error:
            self.problem.setText(str(error))
        else:
            self.accept()


def _editor(kind: msgspec.inspect.Type) -> QCheckBox | QComboBox | QLineEdit:
    if isinstance(kind, msgspec.inspect.BoolType):
        return QCheckBox()
    if not isinstance(kind, msgspec.inspect.LiteralType):
        return QLineEdit()
    choice = QComboBox()
    for value in kind.values:
        choice.addItem(str(value), value)
    return choice
