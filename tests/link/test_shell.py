"""The shell on real sockets, both ends in one event loop."""

import asyncio
import datetime
import ipaddress
import json
import logging
import shutil
import socket
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from files.private import write_private
from link.bench.broker import Mosquitto, free_port
from link.channels import udp
from link.events import BreakReason, Delivery, LinkBreak
from link.faults.proxy import Proxy, mqtt_relay, udp_relay
from link.keys.file import read_key_file
from link.keys.folder import create_keys, revoke_keys, rotate_key
from link.settings import LinkSettings, MqttSettings, UdpSettings
from link.shell import LocomotiveLink, WaysideLink
from tests.link.helpers import only, running, until

pytestmark = pytest.mark.realtime


def loopback():
    return f"127.0.0.1:{free_port()}"


class Site:
    def __init__(self, folder):
        self.folder, self.key_file = folder, create_keys(folder, [1])[1]
        self.on_board, self.at_wayside = [], []

    def wayside(self, *channels, order=b"order", **options):
        settings = LinkSettings(keys=self.folder, channels=channels)
        return WaysideLink(settings, lambda _: order, self.at_wayside.append, **options)

    def locomotive(self, *channels):
        settings = LinkSettings(keys=self.key_file, channels=channels)
        return LocomotiveLink(settings, lambda: b"report", self.on_board.append)

    async def orders(self, count):
        wanted = len(only(Delivery, self.on_board)) + count
        await until(lambda: len(only(Delivery, self.on_board)) >= wanted)

    @property
    def breaks(self):
        return [event.reason for event in only(LinkBreak, self.on_board)]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "keys")


@pytest.mark.verifies("LNK-7")
def test_keys_rotate_with_no_break_then_revoke_and_never_reach_the_log(site, caplog):
    caplog.set_level(logging.DEBUG)

    async def scenario():
        address = loopback()
        wayside, locomotive = site.wayside(UdpSettings(listen=address)), site.locomotive(UdpSettings(servers=[address]))
        async with running(wayside.run(), locomotive.run()):
            await site.orders(1)
            secrets = read_key_file(rotate_key(site.folder, 1)).secrets
            await until(lambda: locomotive.peers[1].renewals)
            revoke_keys(site.folder, 1, only_old=True)
            await site.orders(5)
            assert site.breaks == []
            revoke_keys(site.folder, 1)
            await until(lambda: site.breaks)
        shown = caplog.text + json.dumps([wayside.status(), locomotive.status()])
        assert "revoked" in shown
        assert not any(secret.hex()[:12] in shown or repr(secret)[2:14] in shown for secret in secrets)

    asyncio.run(scenario())


def test_a_locomotive_whose_address_changes_carries_on(site):
    """The locomotive is behind an address translator, which starts to use another port."""

    async def scenario():
        address, loop = loopback(), asyncio.get_running_loop()
        server = ("127.0.0.1", int(address.split(":")[1]))
        inside, old, new = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(3))
        with inside, old, new:
            for one in (inside, old, new):
                one.bind(("127.0.0.1", 0))
            state = {"outside": old}

            def pass_up():
                frame, state["locomotive"] = inside.recvfrom(2048)
                state["outside"].sendto(frame, server)

            loop.add_reader(inside, pass_up)
            loop.add_reader(old, lambda: inside.sendto(old.recv(2048), state["locomotive"]))
            loop.add_reader(new, lambda: inside.sendto(new.recv(2048), state["locomotive"]))
            wayside = site.wayside(UdpSettings(listen=address))
            locomotive = site.locomotive(UdpSettings(servers=[f"127.0.0.1:{inside.getsockname()[1]}"]))
            async with running(wayside.run(), locomotive.run()):
                await site.orders(2)
                loop.remove_reader(old)
                state["outside"] = new
                await site.orders(5)
                assert wayside.hub.route(1, "udp") == new.getsockname()
                assert site.breaks == []

    asyncio.run(scenario())


@pytest.mark.verifies("LNK-8")
def test_a_standby_is_silent_until_it_has_command_and_a_break_parts_the_two(site):
    async def scenario():
        addresses, commander = [loopback(), loopback()], [0]
        servers = [
            site.wayside(UdpSettings(listen=one), order=bytes([n]), in_command=lambda n=n: commander[0] == n)
            for n, one in enumerate(addresses)
        ]
        async with running(*(one.run() for one in servers), site.locomotive(UdpSettings(servers=addresses)).run()):
            await site.orders(2)
            commander[0] = 1
            await until(lambda: site.breaks)
            await site.orders(2)
            heard = [getattr(one, "payload", "break") for one in only(Delivery | LinkBreak, site.on_board)]
            assert site.breaks == [BreakReason.MISSING_CYCLES]
            assert set(heard[: heard.index("break")]) == {b"\0"}
            assert set(heard[heard.index("break") + 1 :]) == {b"\1"}

    asyncio.run(scenario())


def test_an_error_in_a_callback_ends_the_link_and_tells_the_other_end(site):
    def fail(notice):
        if isinstance(notice, Delivery):
            raise RuntimeError("broken")

    async def scenario():
        address = loopback()
        settings = LinkSettings(keys=site.key_file, channels=[UdpSettings(servers=[address])])
        async with running(site.wayside(UdpSettings(listen=address)).run()):
            with pytest.raises(RuntimeError, match="broken"):
                await asyncio.wait_for(LocomotiveLink(settings, bytes, fail).run(), 20)
            await until(lambda: LinkBreak(1, BreakReason.PEER_CLOSED) in site.at_wayside)

    asyncio.run(scenario())


def test_a_port_in_use_is_reported_and_taken_once_free(site):
    async def scenario():
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
            holder.bind(("127.0.0.1", 0))
            wayside = site.wayside(UdpSettings(listen=f"127.0.0.1:{holder.getsockname()[1]}"))
            async with running(wayside.run()):
                await until(wayside.warnings)
                assert "in use" in wayside.warnings()[0]
                holder.close()
                await until(lambda: not wayside.warnings())

    asyncio.run(scenario())


def test_a_name_that_is_found_again_ends_its_warning(monkeypatch):
    known = {"main:4700"}

    async def look_up(server, family=socket.AF_INET):
        if server not in known:
            raise OSError("unknown name")
        return family, ("127.0.0.1", 4700)

    monkeypatch.setattr(udp, "_look_up", look_up)
    monkeypatch.setattr(udp, "LOOK_UP_EVERY_S", 0.01)

    async def scenario():
        channel = udp.UdpChannel(UdpSettings(servers=("main:4700", "standby:4700")))
        async with running(channel.run(lambda *_: None)):
            await until(lambda: channel.problem == "standby:4700: unknown name")
            known.add("standby:4700")
            await until(lambda: channel.problem is None)

    asyncio.run(scenario())


def self_signed(folder, name):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    day = datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
    write_private(
        folder / f"{name}.key", key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return folder / f"{name}.pem", folder / f"{name}.key"


@pytest.mark.verifies("LNK-6")
def test_mqtt_with_tls_and_credentials(site, tmp_path, needs_mosquitto):
    (server, server_key), (client, client_key) = self_signed(tmp_path, "broker"), self_signed(tmp_path, "client")
    write_private(tmp_path / "right", b"open sesame\r\n")
    write_private(tmp_path / "wrong", b"open barley")
    write_private(tmp_path / "users", b"mals:open sesame\n")
    subprocess.run(
        [shutil.which("mosquitto_passwd") or pytest.skip("no mosquitto_passwd"), "-U", tmp_path / "users"], check=True
    )
    access = f"certfile {server}\nkeyfile {server_key}\ncafile {client}\nrequire_certificate true\n"

    async def scenario(broker):
        good = MqttSettings(
            broker=broker.address,
            username="mals",
            password_file=tmp_path / "right",
            tls=True,
            ca_file=server,
            certificate_file=client,
            private_key_file=client_key,
        )
        wrong_password = good.model_copy(update={"name": "password", "password_file": tmp_path / "wrong"})
        wrong_broker = good.model_copy(update={"name": "broker", "ca_file": client})
        locomotive = site.locomotive(good, wrong_password, wrong_broker)
        async with running(site.wayside(good).run(), locomotive.run()):
            await site.orders(3)
            await until(lambda: min(locomotive.channels[name].dials for name in ("password", "broker")) > 2)
            assert "not authorized" in locomotive.channels["password"].problem.lower()
            assert "certificate verify failed" in locomotive.channels["broker"].problem

    with Mosquitto(tmp_path, f"{access}password_file {tmp_path / 'users'}") as broker:
        asyncio.run(scenario(broker))


@pytest.mark.verifies("LNK-2", "LNK-7")
def test_the_proxy_puts_faults_on_real_udp_and_mqtt(site, tmp_path, needs_mosquitto):
    async def scenario(broker):
        near, far = loopback(), loopback()
        script = ["delay@3+3:ms=1200", "wrong-key@0:channel=mqtt", "reflect@0:channel=udp"]
        proxy = Proxy([udp_relay(near, far), mqtt_relay(broker.address, "near", "far")], script)
        wayside = site.wayside(UdpSettings(listen=far), MqttSettings(broker=broker.address, topic="far"))
        locomotive = site.locomotive(UdpSettings(servers=[near]), MqttSettings(broker=broker.address, topic="near"))
        async with running(proxy.run(None, lambda: None), wayside.run(), locomotive.run()):
            await until(lambda: site.breaks)
            await site.orders(2)
        udp, mqtt = (channel.refusals for channel in locomotive.peers[1].channels.values())
        assert udp["late"] and udp["reflected"] and not udp["bad_tag"]
        assert mqtt["late"] and mqtt["bad_tag"] and not mqtt["reflected"]

    with Mosquitto(tmp_path) as broker:
        asyncio.run(scenario(broker))
