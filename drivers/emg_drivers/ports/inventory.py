"""The ports and sound devices of this computer. None is opened: that resets some boards."""

import os
import sys
from pathlib import Path
from typing import Any

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from emg_drivers.ports.sound_input import PREFIX, load_sounddevice

FTDI = 0x0403
LATENCY_TIMERS = Path("/sys/bus/usb-serial/devices")


def serial_ports() -> list[tuple[str, str]]:
    """The SOURCE to give, and what is known of it."""
    return [(port.device, describe_port(port)) for port in sorted(list_ports.comports())]


def describe_port(port: ListPortInfo) -> str:
    facts = [text for text in (port.description, port.manufacturer) if text and text != "n/a"]
    if port.vid is not None and port.pid is not None:
        facts.append(f"USB {port.vid:04x}:{port.pid:04x}")
    if port.serial_number:
        facts.append(f"serial number {port.serial_number}")
    if any(word in " ".join(facts).lower() for word in ("spiker", "backyard")):
        facts.append("try --protocol spikerbox")
    timer = LATENCY_TIMERS / port.name / "latency_timer"
    if timer.is_file():
        facts.append(f"latency timer {timer.read_text().strip()} ms (1 is best)")
    elif port.vid == FTDI:
        facts.append("FTDI: set its latency timer to 1 ms")
    if sys.platform != "win32" and not os.access(port.device, os.R_OK | os.W_OK):
        facts.append("no permission: join the dialout group, or add a udev rule")
    return "; ".join(facts)


def sound_devices(direction: str) -> list[tuple[str, str]]:
    """For "input" the SOURCE to give, for "output" the number. Raises SourceError."""
    default = load_sounddevice().default.device[direction]
    rows = []
    for card, host in _cards(direction):
        facts = [card["name"], host, f"{card[f'max_{direction}_channels']} channels"]
        facts += [f"{card['default_samplerate']:g} Hz"]
        facts += ["the default"] if card["index"] == default else []
        prefix = PREFIX if direction == "input" else ""
        rows.append((f"{prefix}{card['index']}", "; ".join(facts)))
    return rows


def sound_names(direction: str) -> list[str]:
    """By name and host API, which unlike a number means the same device in every process."""
    prefix = PREFIX if direction == "input" else ""
    return [f"{prefix}{card['name']}, {host}" for card, host in _cards(direction)]


def _cards(direction: str) -> list[tuple[dict[str, Any], str]]:
    sounddevice = load_sounddevice()
    return [
        (card, sounddevice.query_hostapis(card["hostapi"])["name"])
        for card in sounddevice.query_devices()
        if card[f"max_{direction}_channels"]
    ]
