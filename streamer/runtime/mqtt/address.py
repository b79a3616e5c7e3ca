"""mqtt://host:port/PREFIX"""

from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from streamer.core.settings import SettingsError

DEFAULT_PREFIX = "emg"


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    prefix: str


def parse_address(text: str) -> Address:
    try:
        url = urlsplit(text, allow_fragments=False)
        if url.scheme != "mqtt" or not url.hostname:
            raise ValueError
        address = Address(
            url.hostname, url.port or 1883, unquote(url.path).strip("/") or DEFAULT_PREFIX
        )
    except ValueError:
        raise SettingsError("an MQTT address has the form mqtt://host:port/PREFIX") from None
    if set(address.prefix) & set("+#\0"):
        raise SettingsError("an MQTT prefix must not hold the wildcards + or #")
    return address
