"""mqtt[s]://user@host:port/PREFIX. No error repeats the text, which may hold a password."""

from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from streamer.core.settings import SettingsError

DEFAULT_PREFIX = "emg"
PORTS = {"mqtt": 1883, "mqtts": 8883}
MAX_NAME = 1000  # characters in a prefix or a user name; MQTT's own limit is 65535 bytes
PASSWORD_VARIABLE = "STREAMER_MQTT_PASSWORD"
FORM = "an MQTT address has the form mqtt://host:port/PREFIX or mqtts://user@host:port/PREFIX"


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    prefix: str
    tls: bool = False
    user: str | None = None

    @property
    def broker(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def name(self) -> str:
        """The address without the user."""
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.broker}/{self.prefix}"


def is_mqtt(text: str) -> bool:
    return text.lower().startswith(("mqtt://", "mqtts://"))


def parse_address(text: str) -> Address:
    # Before parsing, as a slash in a password would make it pass for a port and a prefix.
    if ":" in text.partition("://")[2].rpartition("@")[0]:
        raise SettingsError(
            f"an MQTT address must not hold a password; set {PASSWORD_VARIABLE} or use "
            "--mqtt-password-file (write an @ in a prefix as %40)"
        )
    try:
        url = urlsplit(text, allow_fragments=False)
        if url.scheme not in PORTS or not url.hostname or url.port == 0 or url.query:
            raise ValueError
        url.hostname.encode("idna")
        address = Address(
            url.hostname,
            url.port or PORTS[url.scheme],
            unquote(url.path, errors="strict").strip("/") or DEFAULT_PREFIX,
            url.scheme == "mqtts",
            unquote(url.username or "", errors="strict") or None,
        )
    except ValueError:
        raise SettingsError(FORM) from None
    if set(address.prefix) & set("+#") or address.prefix.startswith("$"):
        raise SettingsError("an MQTT prefix must not hold the wildcards + or #, or start with $")
    for name in (address.host, address.prefix, address.user or ""):
        if not name.isprintable() or len(name) > MAX_NAME:
            raise SettingsError(
                f"an MQTT host, prefix or user name must be at most {MAX_NAME} printable characters"
            )
    return address
