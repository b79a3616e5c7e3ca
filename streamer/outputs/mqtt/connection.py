"""Reaching a broker: certificates, the password, and what to tell the user when it fails."""

import os
import re
import secrets
import ssl
from pathlib import Path
from typing import NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from streamer.core.settings import SettingsError
from streamer.outputs.mqtt.access import MqttAccess
from streamer.outputs.mqtt.address import PASSWORD_VARIABLE, Address
from streamer.outputs.mqtt.client import HUNG_UP, NO_READING, Client, MqttError

PATIENCE_S = 5  # for any answer from the broker; also the keep-alive
RETRY_S = 1.0
IN_FLIGHT = 64  # unconfirmed messages: carries the signal over a round trip of 250 ms
MAX_PASSWORD_BYTES = 65535  # MQTT's limit
# What OpenSSL says under the strict checks that Python makes from 3.13 on.
INCOMPLETE = re.compile("key usage|key identifier|basic constraints", re.IGNORECASE)


class Will(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retain: bool


class Connector:
    """Reads the files once, so that a bad one is refused at the start and retries are cheap."""

    def __init__(self, address: Address, access: MqttAccess) -> None:
        self._address = address
        self._tls = _tls_context(address, access)
        self._password = _password(address, access.password_file)

    def client(
        self, will: Will | None = None, name: str | None = None, mqtt_5: bool = False
    ) -> Client:
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            name or f"streamer{secrets.token_hex(6)}",  # some brokers assign none
            protocol=paho.MQTTv5 if mqtt_5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.max_inflight_messages = 0  # no limit of its own: the publisher keeps to IN_FLIGHT
        if self._address.user:
            client.username_pw_set(self._address.user, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        if will:
            client.will_set(*will)
        return Client(client, self._address.host, self._address.port, PATIENCE_S)


def explain(address: Address, error: MqttError) -> str:
    """One line with the cause and the remedy."""
    cause, remedy = str(error), "check that it runs and can be reached"
    if "CERTIFICATE_VERIFY_FAILED" in cause:
        cause = cause.partition("] ")[2].partition(" (_ssl")[0]
        remedy = "check the host name, and give the broker's authority with --mqtt-ca"
        if INCOMPLETE.search(cause):
            remedy = (
                "Python 3.13 and later need complete certificates: make the authority's again with "
                "-addext keyUsage=critical,keyCertSign, and the broker's with a subjectAltName"
            )
    elif cause == NO_READING:
        remedy = f"let this account read {address.prefix}/# in its ACL"
    elif "identifier" in cause:
        cause, remedy = "it refused the client id", "let it accept ids that begin with streamer"
    elif "authorized" in cause or "password" in cause:
        cause = "it refused the login"
        remedy = f"check the user name, and {PASSWORD_VARIABLE} or --mqtt-password-file"
    elif cause == HUNG_UP or "SSL" in cause or "reset" in cause:
        cause = HUNG_UP
        remedy = "check whether it needs mqtt:// or mqtts://, or a certificate (--mqtt-cert)"
    return f"Cannot use the MQTT broker at {address.broker} ({cause}); {remedy}."


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # paho leaves it open
            raise


def _tls_context(address: Address, access: MqttAccess) -> ssl.SSLContext | None:
    if not address.tls:
        if access.ca_file or access.cert_file or access.key_file:
            raise SettingsError("certificates need TLS; begin the address with mqtts://")
        return None
    if access.key_file and not access.cert_file:
        raise SettingsError("--mqtt-key needs its certificate; add --mqtt-cert")
    try:
        context = ssl.create_default_context(cafile=access.ca_file)
    except OSError as error:
        raise SettingsError(
            f"cannot read --mqtt-ca {access.ca_file} ({_why(error)}); give a PEM certificate"
        ) from None
    context.sslsocket_class = _TlsSocket
    if access.cert_file:
        try:  # without a password, OpenSSL would ask for one at the terminal
            context.load_cert_chain(access.cert_file, access.key_file, password="")
        except OSError as error:
            raise SettingsError(
                f"cannot read --mqtt-cert {access.cert_file} with its key ({_why(error)}); "
                "give a PEM certificate, and its unencrypted key with --mqtt-key"
            ) from None
    return context


def _password(address: Address, file: Path | None) -> str | None:
    if not address.user:
        if file:
            raise SettingsError("a password needs a user name, as in mqtts://user@host/PREFIX")
        return None
    if file:
        try:
            with file.open("rb") as opened:
                secret = opened.readline(MAX_PASSWORD_BYTES + 1).rstrip(b"\r\n")
        except OSError as error:  # without the name, in case it is the password itself
            raise SettingsError(
                f"cannot read --mqtt-password-file ({_why(error)}); check its path and permissions"
            ) from None
        if not secret:
            raise SettingsError("--mqtt-password-file is empty; put the password on its first line")
    else:
        secret = os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))
    try:
        if len(secret) > MAX_PASSWORD_BYTES:
            raise ValueError
        return secret.decode("utf-8-sig") or None
    except ValueError:
        raise SettingsError("the MQTT password must be UTF-8 text of under 64 kB") from None


def _why(error: OSError) -> str:
    return "wrong content" if isinstance(error, ssl.SSLError) else str(error.strerror)
