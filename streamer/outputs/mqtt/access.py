"""The files that give access to a broker."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class MqttAccess:
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    password_file: Path | None = None
