"""The keyed link, from the host's cipher through each runtime's stand-in to the node."""

import ast
import inspect
import json
import random
from importlib.metadata import files
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from hypothesis import given
from hypothesis import strategies as st

from onbody.nodes.transport.encrypted import WrongKey
from onbody.nodes.transport.link import Unreachable
from onbody.simulation.day import generate_day
from onbody_core import protocol
from onbody_node import paths
from onbody_node.app import make_node
from onbody_node.ble import ccm
from support.bleak_backend import fields
from support.chips import make_chip, playing
from support.host import FIXTURES
from support.radios import RUNTIMES, Ether, aes_cbc, circuitpython_modules, with_radio
from support.simulated import SimulatedBoard, ask, install, logged
from support.world import KEY, Line, World, boot_node

FALLS = generate_day([("walk", 8), "fall", ("lie", 30), "get_up"] * 2, rate_hz=104)


class Scene:
    def __init__(self, monkeypatch, runtime, mtu=23):
        self.ether = Ether(mtu)
        self.node = boot_node(
            make_chip("lsm6dsox", playing(FALLS.acc_mg)), "waist", runtime, self.ether
        )
        self.world = World(monkeypatch, self.node)
        self.line = Line(self.world, ether=self.ether)
        self.world.sleep(20)
        assert self.node.alarm.on and not self.node.radio.fault

    def stranger(self, data):
        """All that the node says to someone who connects and sends that."""
        heard = []
        self.world.sleep(0.5)
        self.ether.connect(heard.append)
        for at in range(0, len(data), 20):
            self.ether.write(data[at : at + 20])
            self.world.sleep(0.02)
        self.world.sleep(1)
        self.ether.disconnect()
        return [protocol.unpack(line) for line in b"".join(filter(None, heard)).splitlines()]


@pytest.fixture(params=RUNTIMES)
def scene(request, monkeypatch):
    return Scene(monkeypatch, request.param)


def stored():
    """The wearer is still down, so the file that times that is renewed all along."""
    files = [path for path in Path("onbody").rglob("*") if path.is_file()]
    return {path: path.name == "fallen" or path.read_bytes() for path in files}


@given(st.binary(min_size=1, max_size=1100), st.binary(min_size=13, max_size=13))
def test_the_nodes_ccm_is_the_standard_one(plain, nonce):
    def cbc(key, data):
        return aes_cbc(key, bytes(16), data)

    sealed = AESCCM(KEY, protocol.TAG_SIZE).encrypt(nonce, plain, None)
    assert ccm.encrypt(cbc, KEY, nonce, plain) == sealed
    assert ccm.decrypt(cbc, KEY, nonce, sealed) == plain
    for at in (0, -1):
        spoilt = bytearray(sealed)
        spoilt[at] ^= 1
        assert ccm.decrypt(cbc, KEY, nonce, bytes(spoilt)) is None


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_it_works_at_20_bytes_a_packet_and_takes_more_when_offered(runtime, monkeypatch):
    for mtu, size in ((23, 20), (185, 182), (517, 244)):
        scene = Scene(monkeypatch, runtime, mtu)
        with scene.line.connect() as link:
            name = link.ask("files", after="")[0]["files"][0][0]
            data = link.ask("read", name=name, offset=0)[1]
        assert data == Path(paths.LOG, name).read_bytes()[: protocol.MAX_READ]
        assert scene.ether.largest == size
        Path(paths.ALARM).unlink()


def test_the_advertisement_is_the_name_alone_whatever_the_wearer_does(scene):
    assert fields(scene.ether.advertisement) == {1: b"\x06", 9: b"onbody-0123456789ab"}


def test_nothing_on_the_air_can_be_read(scene):
    with scene.line.connect() as link:
        assert link.status()["alarm"]
        assert b"OBL" in link.ask("read", name="000001-0001.oblog", offset=0)[1]
    lines = (scene.line.taped["up"] + scene.line.taped["down"]).splitlines()
    messages = [protocol.unpack(line) for line in lines]
    assert {key for message, _ in messages for key in message} == {"do", "hello", "n"}
    assert {message.get("do") for message, _ in messages} == {"hello", None}
    assert not any(word in data for _, data in messages for word in (b"OBL", b"alarm", b"status"))


def test_without_the_key_nothing_is_read_cleared_or_changed(scene):
    before = stored()
    actions = ("status", "clear", "live", "falls", "files", "clock", "free", "save", "heap")
    plain = b"".join(protocol.pack({"do": action, "after": ""}) for action in actions)
    assert scene.stranger(plain) == [({"error": "key"}, b"")] * len(actions)
    with pytest.raises(WrongKey, match="refuses this computer's key"):
        with scene.line.connect(key=bytes(16)) as link:
            link.ask("clear")
    assert scene.node.alarm.on and stored() == before


def test_a_recorded_exchange_does_nothing_in_its_own_connection_or_a_later_one(scene):
    with scene.line.connect() as link:
        link.ask("clear")
        assert not scene.node.alarm.on
        taped = scene.line.taped["up"]
        while not scene.node.alarm.on:
            link.ask("live")
            scene.world.sleep(2)
        scene.line.write(taped)
        assert link.ask("live")[0]["alarm"]
    assert [message for message, _ in scene.stranger(taped)][1:] == [{"error": "key"}]
    assert scene.node.alarm.on


def test_recorded_replies_do_not_pass_for_the_node(scene, monkeypatch):
    with scene.line.connect() as link:
        link.ask("live")
    taped = scene.line.taped["down"]
    with pytest.raises(Unreachable), scene.line.connect() as link:
        monkeypatch.setattr(scene.line, "read", lambda: scene.world.sleep(0.05) or taped)
        link.ask("live")


def test_someone_with_no_key_cannot_hold_the_radio(scene):
    scene.ether.connect(lambda _: None)
    while scene.ether.heard:
        scene.ether.write(b"#e30K\n")
        scene.world.sleep(1)
        assert scene.world.s < 45
    with scene.line.connect() as link:
        assert link.status()["alarm"]
    assert logged(scene.node, "gap") == []


def test_a_link_that_drops_with_a_packet_in_flight_does_not_silence_the_next(scene):
    scene.ether.connect(lambda packet: packet and scene.ether.disconnect())
    scene.world.sleep(0.5)
    request = protocol.pack({"do": "status"})
    for at in range(0, len(request), 20):
        scene.ether.write(request[at : at + 20])
    scene.world.sleep(1)
    assert not scene.ether.heard
    with scene.line.connect() as link:
        assert link.status()["radio_fault"] == ""


def test_a_radio_that_fails_is_reported_and_the_node_logs_on(monkeypatch):
    ether = Ether()
    ether.advertise = lambda _: 1 / 0
    node = boot_node(make_chip("lsm6dsox", playing(FALLS.acc_mg)), "waist", "micropython", ether)
    world = World(monkeypatch, node)
    world.sleep(20)
    with Line(world).connect() as link:
        assert "ZeroDivisionError" in link.status()["radio_fault"]
    assert len(logged(node, "fall")) == 1


def test_circuitpythons_own_service_which_needs_no_key_is_switched_off():
    install()
    settings = dict.fromkeys(("board", "site", "firmware"), "")
    settings.update(node="00" * 6, key=KEY.hex(), bluetooth=True)
    board = SimulatedBoard(make_chip("lsm6dsox"))
    modules = with_radio("circuitpython", Ether(), lambda: make_node(board, settings))[1]
    assert modules["supervisor"].runtime.ble_workflow is False


@pytest.mark.parametrize("module", ["_bleio", "aesio"])
def test_the_stand_in_offers_only_what_circuitpythons_stubs_do(module):
    [stub] = [f for f in files("circuitpython-stubs") if str(f) == f"{module}-stubs/__init__.pyi"]
    classes = {c.name: c for c in ast.parse(stub.read_text()).body if isinstance(c, ast.ClassDef)}
    checked = 0
    for name, own in vars(circuitpython_modules(Ether())[module]).items():
        for member, value in vars(own).items() if inspect.isclass(own) and own is not str else ():
            if member[0] != "_" or member == "__init__":
                [published] = [
                    each
                    for each in classes[name].body
                    if member == getattr(each, "name", None)
                    or isinstance(each, ast.AnnAssign)
                    and member == each.target.id
                ][:1]
                if inspect.isfunction(function := getattr(value, "__func__", value)):
                    spec, given = inspect.getfullargspec(function), published.args
                    assert spec.args == [each.arg for each in given.args][: len(spec.args)]
                    assert set(spec.kwonlyargs) <= {each.arg for each in given.kwonlyargs}
                checked += 1
    assert checked >= 2


def test_the_second_format_of_settings_starts_the_radio(monkeypatch):
    install("thigh")
    settings, ether = json.loads((FIXTURES / "settings-v2.json").read_text()), Ether()
    board = SimulatedBoard(make_chip("lsm6dsox"))
    node = with_radio("micropython", ether, lambda: make_node(board, settings))[0]
    with Line(World(monkeypatch, node), ether=ether).connect() as link:
        assert link.status()["site"] == "thigh_left"


def test_any_bytes_from_the_air_change_nothing(scene):
    chance, before = random.Random(0), stored()
    for _ in range(8):
        lines = [protocol.pack({"do": "hello"}, chance.randbytes(8)), chance.randbytes(900)]
        lines += [protocol.pack({"n": n}, chance.randbytes(n % 40)) for n in (1, 9, -1, 2**70)]
        scene.stranger(b"".join(chance.sample(lines, len(lines))))
    assert stored() == before and not scene.node.radio.fault


ODD = st.one_of(
    st.sampled_from([None, -1, 2**40, 1e99, [], {}, "", "../settings.json", "000001-0001.oblog"]),
    st.integers(0, 999),
)
ACTIONS = "status clock save falls told live samples unadapt files read free heap ping"
DETAILS = (
    "name offset size crc after boot start_cs at_cs unix_ms utc_offset_min stream after_cs zone"
)


def test_any_request_by_cable_gets_one_reply_and_costs_no_fall(monkeypatch):
    node = Scene(monkeypatch, "micropython").node

    @given(st.fixed_dictionaries(dict.fromkeys(DETAILS.split(), ODD)), st.binary(max_size=500))
    def survives(details, noise):
        ask(node, noise + b"\r")
        for action in ACTIONS.split():
            line = protocol.pack({"do": action, "id": 5, **details})
            assert [m["re"] for m, _ in ask(node, line)] == [5] or len(line) > protocol.MAX_REQUEST

    survives()
    assert len(logged(node, "fall")) >= 1 and not (node.log.fault or node.sampler.fault)
