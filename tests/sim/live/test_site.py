import shutil
import socket
import ssl
import stat
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519

from files.errors import InputError
from onboard.daemon.settings import load_vehicle
from runtime.host import hosting
from runtime.settings import JournalSettings, WebSettings
from runtime.web import new_app, serving
from sim.live.session import SHORT_RUN, Options, installed
from sim.live.site import LOOPBACK, Ports, SitePlan, new_folder, write_site
from wayside.daemon.settings import load_site
from yard.generate.station import Layout, generate_yard
from yard.locomotives import catalogue

BAD_INPUT = InputError
YARD = generate_yard(Layout(receiving_tracks=2, bowl_tracks=2, sidings=2))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    own_type = catalogue.__file__.replace("catalogue.py", "chme3.toml")
    write_site(folder, SitePlan(YARD, ["tem2", own_type], standby=True))
    return folder


@pytest.fixture
def site(original, tmp_path):
    return shutil.copytree(original, tmp_path / "site")


def edited(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return path


def test_init_writes_a_site_that_both_daemons_accept_and_overwrites_nothing(mals, tmp_path):
    assert mals("init", "site", cwd=tmp_path).returncode == 0
    checks = [
        mals("wayside", "check", tmp_path / "site/wayside/wayside.toml"),
        mals("onboard", "check", tmp_path / "site/locomotive-1/onboard.toml"),
    ]
    assert [check.returncode for check in checks] == [0, 0]
    assert checks[0].stdout.splitlines()[1] == checks[1].stdout.splitlines()[1]
    with pytest.raises(InputError, match="not an empty folder"), new_folder(tmp_path / "site"):
        pass


def test_a_failed_init_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="unknown locomotive type"), new_folder(tmp_path / "site") as folder:
        write_site(folder, SitePlan(YARD, ["tem2", "steam"]))
    assert not list(tmp_path.iterdir())


@pytest.mark.verifies("WAY-9")
def test_each_folder_stands_alone_with_only_its_own_secrets(site):
    first, second = (load_site(site / name / "wayside.toml") for name in ("wayside", "standby"))
    assert first.standby_key == second.standby_key
    assert first.settings.standby.peer == second.settings.standby.listen != first.settings.standby.listen
    assert [client.roles for client in first.settings.clients] == [("planner",)]
    assert (site / "planning.token").read_text().strip() not in (site / "wayside/wayside.toml").read_text()
    secrets = [*site.rglob("*.key"), *site.rglob("*.token")]
    assert {stat.S_IMODE(path.stat().st_mode) for path in secrets} == {0o600}
    moved = (site / "locomotive-2").rename(site.parent / "elsewhere")
    shutil.rmtree(site)
    vehicle = load_vehicle(moved / "onboard.toml")
    assert (vehicle.address, vehicle.type, vehicle.digest) == (2, first.locomotives[2].type, first.digest)
    assert [path.name for path in moved.glob("*.key")] == ["locomotive-2.key"]


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("wayside", "version = 1", "version = 2", "version 2 is newer"),
        ("wayside", "retention_days", "retension_days", "did you mean retention_days"),
        ("wayside", 'host = "127.0.0.1"', 'host = "192.0.2.1"', "web: .* certificate and private_key are needed"),
        ("wayside", "port = 8080", 'port = 8080\ncertificate = "yard.json"\nprivate_key = "yard.json"', "PEM"),
        ("wayside", "address = 2", "address = 1", "same address"),
        ("wayside", "address = 2", "address = 3", "no key for locomotive 3"),
        ("wayside", '"journal.db"', '"nowhere/journal.db"', "journal.file: the folder"),
        ("wayside", '"state.json"', '"yard.json"', "the same file"),
        ("wayside", 'modbus = "127.0.0.1:5020"', 'modbus = "plc"', "field.modbus: expected HOST:PORT"),
        ("wayside", 'listen = "127.0.0.1:4700"', 'servers = ["127.0.0.1:4700"]', "needs `listen`"),
        ("wayside", "[standby]", '[standby]\nkey_file = "keys/locomotive-1.key"', "64 hexadecimal digits"),
        ("onboard", "mals-onboard", "mals-wayside", 'not "mals-onboard"'),
        ("onboard", "latency_s = 0.1", "latency_s = nan", "receiver.latency_s"),
        ("onboard", "tcp://", "udp://", "receiver.source"),
        ("onboard", '"locomotive-1.key"', '"none.key"', "none.key"),
    ],
)
def test_bad_settings_are_refused_with_place_and_cause(site, file, old, new, cause):
    load, folder = (load_site, "wayside") if file == "wayside" else (load_vehicle, "locomotive-1")
    with pytest.raises(BAD_INPUT, match=cause):
        load(edited(site / folder / f"{file}.toml", old, new))


@pytest.mark.verifies("WAY-7")
def test_a_standby_is_refused_where_there_is_no_lease(site):
    path = site / "wayside/field.toml"
    path.write_text(path.read_text().partition("[outputs]")[0])
    with pytest.raises(InputError, match="standby: this needs controls and a lease"):
        load_site(site / "wayside/wayside.toml")


def test_two_daemons_cannot_share_a_journal(site):
    settings = load_site(site / "wayside/wayside.toml").settings.journal
    with (
        hosting("one", settings, 0.1),
        pytest.raises(InputError, match="another daemon"),
        hosting("two", settings, 0.1),
    ):
        pass


@pytest.mark.realtime
@pytest.mark.verifies("WAY-9")
def test_pages_are_served_over_tls(tmp_path):
    key, now = ed25519.Ed25519PrivateKey.generate(), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    names = x509.SubjectAlternativeName([x509.IPAddress(ip_address(LOOPBACK))])
    pem, file = serialization.Encoding.PEM, tmp_path / "both.pem"
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(builder.add_extension(names, False).sign(key, None).public_bytes(pem) + private)
    settings = WebSettings(port=Ports.free(0).field, certificate=file, private_key=file)
    with serving(new_app("test"), settings):
        trust = ssl.create_default_context(cafile=file)
        assert httpx.get(f"{settings.url}openapi.json", verify=trust, trust_env=False, timeout=30).status_code == 200


def test_live_refuses_a_port_in_use_and_a_site_that_is_not_for_simulation(site):
    with socket.create_server((LOOPBACK, 0)) as taken:
        options = Options(port=taken.getsockname()[1])
        with pytest.raises(OSError, match="cannot listen"), installed(SHORT_RUN, options):
            pass
    with pytest.raises(InputError, match="not for simulation"), installed(SHORT_RUN, Options(site=site)):
        pass


@pytest.mark.parametrize("duration", ["nan", "-1", "0", "inf"])
def test_live_refuses_a_senseless_duration(mals, duration):
    ended = mals("live", "--duration", duration)
    assert ended.returncode == 2 and "--duration" in ended.stderr


def test_each_review_tells_systemd_that_the_cycle_lives(site, tmp_path, monkeypatch):
    assert "WatchdogSec" in (site / "wayside/mals-wayside.service").read_text()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("notify")
        with hosting("one", JournalSettings(), 0.1) as host:
            host.review((), ())
        assert manager.recv(100, socket.MSG_DONTWAIT) == b"READY=1\nWATCHDOG=1"


def test_a_newer_state_is_refused_and_a_damaged_one_is_a_warning(site):
    state, settings = site / "wayside/state.json", site / "wayside/wayside.toml"
    for text in ('{"version": 9}', '{"version": 1, "state": {"server": {"version": 9}}}'):
        state.write_text(text)
        with pytest.raises(InputError, match=r"state\.json: version 9 is newer"):
            load_site(settings)
    state.write_text("{")
    assert "every locomotive stopped" in load_site(settings).warnings[0]
