"""The publisher and the remote source against mosquitto."""

import asyncio
import contextlib
import gc
import getpass
import json
import re
import shutil
import signal
import socket
import ssl
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from emg_drivers.stream import Block, StreamInfo
from streamer import live
from streamer.core.measures import measure
from streamer.core.settings import Settings, SettingsError
from streamer.events import (
    Configured,
    Discharge,
    Health,
    Marked,
    Notice,
    RecordingState,
    Signal,
    Status,
    Unit,
    UnitEnded,
)
from streamer.outputs.mqtt import connection, echo, inquiry, publisher
from streamer.outputs.mqtt.access import MqttAccess
from streamer.outputs.mqtt.address import PASSWORD_VARIABLE, parse_address
from streamer.outputs.mqtt.publisher import Publisher
from streamer.runtime.remote import source as remote
from streamer.runtime.remote.source import RemoteSource
from testkit.rig import PATIENCE_S, Broker, Subscriber, read_until, streamer, wait_until
from testkit.signals import of_kind

DOCS = Path(__file__).parents[2] / "docs" / "mqtt.md"
OPEN = MqttAccess()
PASSWORD = "s3cret µ"
SOURCE = StreamInfo("/data/Doe.wav", "replay", 10_000, 0.5)
START = [Configured(SOURCE, Settings(channel="Doe")), Status("streaming", "Doe")]
WAVEFORM = -300 * np.exp(-(((np.arange(1000) - 400) / 20) ** 2))


@pytest.fixture(autouse=True)
def quick_and_quiet(monkeypatch, caplog):
    monkeypatch.setattr(publisher, "RETRY_S", 0.05)
    monkeypatch.setattr(remote, "RETRY_S", 0.05)
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    yield
    gc.collect()  # brings out open sockets and lost exceptions
    assert [record.getMessage() for record in caplog.get_records("call") + caplog.records] == []


def unit(number, discharges=5):
    return Unit(number, discharges, WAVEFORM, measure(WAVEFORM))


def discharges(count):
    return [Discharge(index / 100, 1, None) for index in range(count)]


def ramp(start, count=100):
    return Signal(start, np.arange(start, start + count, dtype=float))


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.005)


def codes(items):
    return [notice.code for notice in of_kind(items, Notice)]


def retained(broker):
    """Also proves that the broker has passed on all that it had."""
    with Subscriber(broker) as late:
        late.client.publish("last", b"1", qos=1)
        wait_until(lambda: late.raw("last"))
    return {topic: json.loads(payload) for topic, payload in late.messages if topic != "last"}


@contextlib.asynccontextmanager
async def rig(url, access=OPEN, with_signal=True):
    notices = []
    sender = Publisher(url, with_signal, notices.append, access)
    sender.notices = notices
    async with sender.running():
        sender.put(START)
        yield sender
        sender.put([Status("ended")])


@contextlib.asynccontextmanager
async def watching(url, access=OPEN):
    items = []

    async def collect():
        async with contextlib.aclosing(RemoteSource(url, access).stream()) as stream:
            async for item in stream:
                items.append(item)

    task = asyncio.create_task(collect())
    await until(lambda: items)
    yield items
    task.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await task


def publish(url, events, access=OPEN):
    async def scenario():
        async with rig(url, access) as sender:
            sender.put(events)
        return sender

    return asyncio.run(scenario())


def test_messages_are_numbered_ordered_and_name_no_patient(broker):
    private = [Notice("gap", "Doe.txt, line 3"), Marked(1, "Doe"), RecordingState("Doe")]
    units = [unit(1), unit(1, 9), UnitEnded(1)]
    with Subscriber(broker) as heard:
        sender = publish(broker.url, [*private, ramp(0, 4500), *units, *discharges(200), Health()])
        heard.wait_for_state("ended")
    assert (sender.dropped, sender.notices) == (0, [])
    assert not any(b"Doe" in payload for _, payload in heard.messages)
    assert [message["seq"] for message in heard.json("discharge")] == list(range(200))
    assert [len(payload) for payload in heard.raw("signal")] == [8024, 8024, 2024]
    assert (heard.messages[-1][0], heard.raw("unit/1")[-1]) == ("status", b"")
    (last,) = heard.json("unit/1")
    assert (last["discharges"], last["run"]) == (9, heard.json("status")[-1]["run"])
    np.testing.assert_allclose(last["waveform_uv"], WAVEFORM, atol=0.005)
    assert list(retained(broker)) == ["status"]


def test_sweeps_and_their_measures_arrive(broker):
    flags = ("--mode", "conduction", "--duration", 1.2, "--speed", 4, "--mqtt", broker.url)
    with Subscriber(broker) as heard:
        assert streamer("run", "sim:motor", "--headless", "--no-audio", *flags).returncode == 0
        heard.wait_for_state("ended")
    sweeps = heard.json("sweep")
    assert [(sweep["time_s"], len(sweep["samples_uv"])) for sweep in sweeps] == [
        (0.5, 700),
        (1, 700),
    ]
    assert sweeps[0]["onset_ms"] == pytest.approx(2 + 80 / 55, abs=0.2)


def test_a_discharge_overtakes_waiting_units_on_a_socket_without_delay(broker):
    async def no_delay():
        async with connection.Connector(parse_address(broker.url), OPEN).client() as client:
            return client._client.socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)

    with Subscriber(broker) as heard:
        publish(broker.url, [*map(unit, range(1, 6)), *discharges(1)])
        heard.wait_for_state("ended")
    assert heard.messages[0][0] == "discharge"
    assert asyncio.run(no_delay())


def test_what_an_earlier_run_has_left_is_cleared_and_its_late_will_is_overruled(broker):
    async def scenario(heard):
        async with rig(broker.url) as sender:
            sender.put([unit(1, 99)])
            await until(lambda: b"" in heard.raw("unit/2") and heard.json("status"))
            heard.client.publish("lab/rig 1/status", b'{"state":"offline"}', 1, retain=True)
            await until(lambda: len(heard.json("status")) == 3)
            assert heard.json("status")[-1]["state"] == "streaming"

    publish(broker.url, [unit(1), unit(2)])
    with Subscriber(broker) as heard:
        wait_until(lambda: len(heard.messages) == 3)
        heard.messages.clear()
        asyncio.run(scenario(heard))
    kept = retained(broker)
    assert sorted(kept) == ["status", "unit/1"]
    assert (kept["unit/1"]["run"], kept["unit/1"]["discharges"]) == (kept["status"]["run"], 99)


def test_a_broker_that_starts_late_and_is_killed_gets_the_retained_state_each_time(broker):
    async def scenario():
        broker.stop()
        async with rig(broker.url) as sender:
            sender.put([unit(1), unit(2), UnitEnded(2)])
            for outage in (1, 2):
                await until(lambda n=outage: codes(sender.notices).count("mqtt") >= n)
                broker.start()
                with Subscriber(broker) as heard:
                    await until(lambda: heard.json("unit/1") and heard.json("status"))
                kept = retained(broker)
                assert sorted(kept) == ["status", "unit/1"]
                assert kept["status"]["state"] == "streaming"
                if outage == 1:
                    broker.stop()
        assert codes(sender.notices).count("mqtt-connected") == 2

    asyncio.run(scenario())


def test_a_stopped_broker_costs_an_exact_count_and_bounded_memory(broker, monkeypatch):
    monkeypatch.setattr("streamer.outputs.mqtt.backlog.EVENT_BYTES", 100_000)

    async def scenario(heard):
        async with rig(broker.url) as sender:
            await until(lambda: heard.json("status"))
            broker.process.send_signal(signal.SIGSTOP)
            for version in range(30):
                sender.put([*discharges(100), unit(1, version)])
                await asyncio.sleep(0)
            clients = [o for o in gc.get_objects() if type(o) is connection.Client]
            assert max(len(c._client._out_messages) for c in clients) <= connection.IN_FLIGHT
            broker.process.send_signal(signal.SIGCONT)
            await until(lambda: heard.json("unit/1"))
            sender.put([Health()])
        return sender

    with Subscriber(broker) as heard:
        sender = asyncio.run(scenario(heard))
        heard.wait_for_state("ended")
    numbers = [message["seq"] for message in heard.json("discharge")]
    assert numbers == sorted(set(numbers))
    assert numbers[-1] == 2999
    assert 2500 < 3000 - len(numbers) == sender.dropped
    assert heard.json("health")[-1]["mqtt_dropped"] == sender.dropped
    assert heard.json("status")[-1]["dropped"] == sender.dropped
    assert [message["discharges"] for message in heard.json("unit/1")] == [29]
    assert codes(sender.notices) == ["mqtt-dropped"] * 2
    assert sender.notices[-1].message.startswith(f"{sender.dropped} MQTT messages")


def test_a_broker_that_stops_answering_is_left_and_found_again(broker, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_S", 1)

    async def scenario(heard):
        async with rig(broker.url) as sender:
            await until(lambda: heard.json("status"))
            broker.process.send_signal(signal.SIGSTOP)
            sender.put(discharges(100))
            await until(lambda: sender.notices)
            assert sender.dropped == connection.IN_FLIGHT
            broker.process.send_signal(signal.SIGCONT)
            await until(lambda: any(m["seq"] == 99 for m in heard.json("discharge")))

    with Subscriber(broker) as heard:
        asyncio.run(scenario(heard))
    numbers = [message["seq"] for message in heard.json("discharge")]
    assert len(numbers) == len(set(numbers)) >= 100 - connection.IN_FLIGHT
    assert retained(broker)["status"]["state"] == "ended"


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL])
def test_a_run_ends_without_its_broker_and_counts_all_as_dropped(broker, monkeypatch, number):
    monkeypatch.setattr(publisher, "FAREWELL_S", 0.2)
    broker.process.send_signal(number)
    assert publish(broker.url, [*discharges(100), unit(1), ramp(0)]).dropped == 102


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("openssl or mosquitto_passwd is not installed")
    folder = tmp_path_factory.mktemp("keys")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName="
    authority = "-addext keyUsage=keyCertSign"
    for name, extra in {
        "ca": authority,
        "other": authority,
        "server": signed + "IP:127.0.0.1",
        "client": signed + "DNS:rig.invalid",
    }.items():
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
        command += f"-subj /CN={name} -keyout {name}.key -out {name}.pem {extra}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    add_user = ["mosquitto_passwd", "-c", "-b", "users", "rig", PASSWORD]
    subprocess.run(add_user, cwd=folder, check=True, capture_output=True)
    (folder / "password").write_bytes(f"{PASSWORD}\r\n".encode())
    (folder / "wrong").write_text("s3cret, but wrong")
    (folder / "empty").touch()
    return folder


def secure_broker(folder, keys, certificate="server"):
    lines = [f"user {getpass.getuser()}", "require_certificate true", f"cafile {keys}/ca.pem"]
    lines += [f"certfile {keys}/{certificate}.pem", f"keyfile {keys}/{certificate}.key"]
    broker = Broker(folder, "\n".join([*lines, f"password_file {keys}/users"]))
    broker.url = broker.url.replace("mqtt://", "mqtts://rig@")
    return broker


def access(keys, ca="ca.pem", cert="client.pem", key="client.key", password="password"):
    return MqttAccess(*(name and keys / name for name in (ca, cert, key, password)))


def test_the_signal_crosses_tls_with_a_client_certificate_and_a_password(
    keys, tmp_path, monkeypatch
):
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)

    async def scenario(url):
        async with watching(url, access(keys, password=None)) as items:
            async with rig(url, access(keys)) as sender:
                sender.put([ramp(500, 20_000)])
            await until(lambda: of_kind(items, Status)[-1].state == "disconnected")
        return items

    with secure_broker(tmp_path, keys) as broker:
        items = asyncio.run(scenario(broker.url))
    name = f"mqtts://127.0.0.1:{broker.port}/lab/rig 1"
    assert of_kind(items, StreamInfo) == [StreamInfo(name, "replay", 20_000, 1.0, None, True)]
    samples = np.concatenate([block.counts for block in of_kind(items, Block)])
    assert samples.tolist() == list(range(500, 20_500))


@pytest.mark.parametrize(
    ("certificate", "files", "remedy"),
    [
        ("server", {"ca": "other.pem"}, "verify failed.*--mqtt-ca"),
        ("server", {"ca": None}, "verify failed.*--mqtt-ca"),
        ("client", {}, "mismatch.*host name"),
        ("server", {"cert": None, "key": None}, "--mqtt-cert"),
        ("server", {"cert": "other.pem", "key": "other.key"}, "--mqtt-cert"),
        ("server", {"password": "wrong"}, "refused the login"),
        ("server", {"password": None}, "refused the login"),
    ],
)
def test_a_failed_login_names_its_remedy(keys, tmp_path, certificate, files, remedy):
    with secure_broker(tmp_path, keys, certificate) as broker:
        sender = publish(broker.url, discharges(1), access(keys, **files))
    assert sender.dropped == 1
    assert re.search(remedy, sender.notices[0].message)
    assert "s3cret" not in repr(sender.notices)


@pytest.mark.parametrize(
    ("scheme", "files", "cause"),
    [
        ("mqtts://rig@", {"ca": "missing"}, "--mqtt-ca.*No such file"),
        ("mqtts://rig@", {"ca": "password"}, "--mqtt-ca.*wrong content"),
        ("mqtts://rig@", {"key": "other.key"}, "--mqtt-cert.*wrong content"),
        ("mqtts://rig@", {"cert": None}, "add --mqtt-cert"),
        ("mqtts://rig@", {"password": "s3cret"}, "--mqtt-password-file.*No such file"),
        ("mqtts://rig@", {"password": "empty"}, "is empty"),
        ("mqtts://", {}, "needs a user name"),
        ("mqtt://rig@", {}, "mqtts://"),
    ],
)
def test_bad_files_are_refused_at_the_start(keys, broker, scheme, files, cause):
    with pytest.raises(SettingsError, match=cause) as refusal:
        Publisher(broker.url.replace("mqtt://", scheme), False, print, access(keys, **files))
    assert "s3cret" not in str(refusal.value)


def test_the_remote_source_outlives_junk_the_broker_and_the_rig(broker):
    def state(items):
        return of_kind(items, Status)[-1]

    async def scenario():
        broker.stop()
        async with watching(broker.url) as items:
            assert (items[0].state, "check that it runs" in items[0].detail) == ("waiting", True)
            broker.start()
            await until(lambda: "no signal" in state(items).detail)
            async with rig(broker.url, with_signal=False):
                await until(lambda: "no-signal" in codes(items))
            async with rig(broker.url) as sender:
                sender.put([ramp(1000)])
                with Subscriber(broker) as other:
                    other.client.publish("lab/rig 1/signal", b"junk")
                    await until(lambda: "mqtt-malformed" in codes(items))
                await until(lambda: state(items).state == "stalled")
                broker.stop()
                await until(lambda: state(items).state == "disconnected")
                broker.start()
                await until(lambda: "no signal" in state(items).detail)
                sender.put([ramp(1500)])
            await until(lambda: "has ended" in state(items).detail)
            async with rig(broker.url) as sender:
                sender.put([ramp(0)])
                await until(lambda: "gap-estimated" in codes(items))
        return of_kind(items, Block)

    first, second, third = asyncio.run(scenario())
    assert [block.counts[0] for block in (first, second, third)] == [1000, 1500, 0]
    assert (first.start, second.start) == (0, 500)
    assert third.start > second.end


def strict_broker(folder, setting="", acl=None):
    lines = [f"user {getpass.getuser()}", "allow_anonymous true", setting]
    if acl:
        (folder / "acl").write_text(f"topic {acl}\n")
        lines.append(f"acl_file {folder / 'acl'}")
    return Broker(folder, "\n".join(lines))


@pytest.mark.parametrize(
    ("setting", "acl", "dropped", "told"),
    [
        ("", "read #", 5, "discards this rig's messages.*write lab/rig 1/#"),
        ("", "readwrite elsewhere/#", 5, "discards this rig's messages"),
        ("", "write #", 0, "^$"),
        ("message_size_limit 4096", None, 2, "discards this rig's units.*message_size_limit"),
        ("message_size_limit 4096", "write #", 2, "discards this rig's units"),
    ],
)
def test_a_broker_that_discards_silently_is_found_out(
    tmp_path, monkeypatch, setting, acl, dropped, told
):
    monkeypatch.setattr(echo, "ECHO_S", 0.02)

    async def scenario():
        async with rig(broker.url) as sender:
            sender.put([*discharges(3), unit(1), unit(2)])
            await until(lambda: not sender._backlog)
        return sender

    with strict_broker(tmp_path, setting, acl) as broker:
        sender = asyncio.run(scenario())
    assert re.search(told, " ".join(notice.message for notice in sender.notices))
    assert sender.dropped == dropped


def test_drops_end_when_the_acl_is_put_right(tmp_path, monkeypatch):
    monkeypatch.setattr(echo, "ECHO_S", 0.02)

    async def scenario():
        async with rig(broker.url) as sender:
            sender.put(discharges(3))
            await until(lambda: sender.dropped)
            (tmp_path / "acl").write_text("topic readwrite #\n")
            broker.process.send_signal(signal.SIGHUP)
            await until(
                lambda: sender.put([Status("streaming")]) or sender._echo._all.back.is_set()
            )
            before = sender.dropped
            sender.put(discharges(5))
        assert sender.dropped == before == 3

    with strict_broker(tmp_path, acl="read #") as broker:
        asyncio.run(scenario())


def test_a_broker_without_mqtt_5_is_used_and_only_doubted(tmp_path, monkeypatch):
    monkeypatch.setattr(echo, "ECHO_S", 0.02)
    monkeypatch.setattr(echo, "UNEXPLAINED_S", 0.02)

    async def refuse_the_version(reader, writer):
        await reader.read(1000)
        writer.write(bytes([0x20, 2, 0, 1]))
        writer.close()

    async def scenario():
        async with await asyncio.start_server(refuse_the_version, "127.0.0.1", 0) as old:
            url = f"mqtt://127.0.0.1:{old.sockets[0].getsockname()[1]}"
            asked = connection.Connector(parse_address(url), OPEN)
            monkeypatch.setattr(publisher, "ask_limits", lambda _: inquiry.ask_limits(asked))
            monkeypatch.setattr(publisher, "refuses", lambda _, *m: inquiry.refuses(asked, *m))
            async with rig(broker.url) as sender:
                sender.put(discharges(3))
        assert (codes(sender.notices), sender.dropped) == (["mqtt-unheard"], 0)

    with strict_broker(tmp_path, acl="write #") as broker:
        asyncio.run(scenario())


@pytest.mark.parametrize(
    ("setting", "units"),
    [("max_packet_size 4096", 0), ("retain_available false", 1), ("max_qos 0", 1)],
)
def test_a_limited_broker_gets_all_that_it_can_take(tmp_path, setting, units):
    with strict_broker(tmp_path, setting) as broker, Subscriber(broker) as heard:
        sender = publish(broker.url, [unit(1), *discharges(200)])
        heard.wait_for_state("ended")
    assert [message["seq"] for message in heard.json("discharge")] == list(range(200))
    assert (len(heard.json("unit/1")), sender.dropped) == (units, 1 - units)
    assert setting.split()[0] in sender.notices[0].message
    assert "mqtt" not in codes(sender.notices)


def test_a_refused_subscription_is_named(tmp_path):
    plugins = list(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"))
    if not plugins:
        pytest.skip("mosquitto's dynamic security is not installed")
    rules = {"defaultACLAccess": {"subscribe": False, "publishClientSend": True}}
    (tmp_path / "rules").write_text(json.dumps(rules))

    async def scenario():
        async with watching(broker.url) as items:
            assert re.search("refused the subscription.*read lab/rig 1/#", items[0].detail)

    setting = f"plugin {plugins[0]}\nplugin_opt_config_file {tmp_path / 'rules'}"
    with strict_broker(tmp_path, setting) as broker:
        asyncio.run(scenario())


def test_two_rigs_on_a_prefix_both_warn_and_the_status_is_of_the_one_that_streams(broker):
    async def scenario(heard):
        async with rig(broker.url) as first:
            first.put([unit(1)])
            await until(lambda: heard.json("unit/1"))
            async with rig(broker.url) as second:
                await until(lambda: first.notices and second.notices)
            await until(lambda: "ended" in [m["state"] for m in heard.json("status")[:-1]])
            await until(lambda: heard.messages[-1][0] == "unit/1")
            kept = retained(broker)
        assert codes(first.notices) == codes(second.notices) == ["mqtt-shared"]
        assert (kept["status"]["state"], kept["status"]["run"]) == (
            "streaming",
            kept["unit/1"]["run"],
        )

    with Subscriber(broker) as heard:
        asyncio.run(scenario(heard))


def test_an_authority_that_python_3_13_refuses_is_explained(tmp_path, monkeypatch):
    """Made as in mosquitto-tls(7). Older Pythons are given the strict checks of 3.13."""
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for command in (
        f"req -new -x509 -extensions v3_ca {key} -subj /CN=ca -keyout ca.key -out ca.pem",
        f"req -new {key} -subj /CN=127.0.0.1 -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.pem -CAkey ca.key -CAcreateserial -out server.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)

    def strict(make=ssl.create_default_context, **options):
        context = make(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    setting = f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.key"
    with strict_broker(tmp_path, setting) as broker:
        url = broker.url.replace("mqtt:", "mqtts:")
        sender = publish(url, discharges(1), MqttAccess(tmp_path / "ca.pem"))
    assert re.search("key usage.*keyUsage=critical,keyCertSign", sender.notices[0].message)


class WindowsLoop(asyncio.SelectorEventLoop):
    def add_reader(self, *_):
        raise NotImplementedError

    add_writer = add_reader


def test_live_follows_a_rig_from_the_loop_of_windows_and_sends_a_client_id(tmp_path):
    async def scenario():
        async with asyncio.timeout(PATIENCE_S), contextlib.aclosing(live(broker.url)) as events:
            async for event in events:
                if isinstance(event, Signal):
                    return
                if isinstance(event, Status) and "MQTT broker" in event.detail:
                    pytest.fail(event.detail)
                if isinstance(event, Status) and "no signal under" in event.detail:
                    await asyncio.to_thread(publish, broker.url, [ramp(0, 20_000)])

    with (
        strict_broker(tmp_path, "allow_zero_length_clientid false") as broker,
        asyncio.Runner(loop_factory=WindowsLoop) as runner,
    ):
        runner.run(scenario())


def documented(language):
    return re.search(f"```{language}\n(.*?)```", DOCS.read_text(), re.DOTALL)[1]


def test_the_documented_subscriber(broker):
    # As on Windows, the default loop will not do.
    script = f"import asyncio; asyncio.events.new_event_loop = None\n{documented('python')}"
    command = [sys.executable, "-c", script, "127.0.0.1", str(broker.port)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "lab/rig 1"], **pipes) as process:
        try:
            read_until(process, "listening")
            publish(broker.url, [Discharge(1.25, 3, None)])
            assert read_until(process, "unit") == "1.2500 s: unit 3\n"
        finally:
            process.kill()


def test_the_documented_service(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    service = tmp_path / "streamer.service"
    service.write_text(documented("ini").replace("/opt/streamer/bin/streamer", sys.executable))
    result = subprocess.run(["systemd-analyze", "verify", service], capture_output=True, text=True)
    assert (result.returncode, service.name in result.stderr) == (0, False), result.stderr
