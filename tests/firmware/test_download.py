"""The host's download from a simulated node, over good lines and bad."""

import os
import shutil
from pathlib import Path

import pytest

import onbody
from onbody.logs.blocks import unpack_blocks
from onbody.nodes import download as downloader
from onbody.nodes.download import Download, download
from onbody.simulation.day import generate_day
from onbody_node import paths
from support.chips import make_chip, playing
from support.host import event_values
from support.radios import Ether
from support.simulated import logged
from support.world import Faults, Line, World, boot_node

DAY = generate_day([("walk", 8), "fall", ("lie", 12), "get_up"] * 8 + [("sit", 20)], rate_hz=104)
BAD = Faults(drop=0.02, repeat=0.02, corrupt=0.02, split=0.2, disconnect=0.002, stall=0.005)


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    """A node's files after eight falls, which fill more than one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("worn"))
        node = boot_node(make_chip("lsm6dsox", playing(DAY.acc_mg)), "waist")
        World(patch, node).sleep(DAY.duration_s)
        assert len(logged(node, "fall")) == 8
    return folder / "onbody"


def reach(monkeypatch, worn, faults=None, seed=0, runtime=None):
    shutil.copytree(worn, "onbody")
    ether = Ether() if runtime else None
    node = boot_node(make_chip("lsm6dsox"), "waist", runtime, ether)
    line = Line(World(monkeypatch, node), faults, seed, ether)
    monkeypatch.setattr(downloader, "connect", line.connect)
    return line


def first_boot(folder, pattern="*000001-*.oblog"):
    return b"".join(path.read_bytes() for path in sorted(Path(folder).glob(pattern)))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("runtime", [None, "micropython", "circuitpython"])
def test_over_a_bad_link_the_download_is_the_nodes_log(monkeypatch, worn, runtime, seed):
    line = reach(monkeypatch, worn, BAD, seed, runtime)
    download("simulated", Download(Path("logs")))
    assert len(+line.happened) == 6
    assert first_boot("logs") == first_boot(worn / "log") != b"" == first_boot(paths.LOG)
    gaps = {event.label for event in onbody.read_events("logs") if event.kind == "gap"}
    assert gaps <= {"sensor_fault"}  # This chip repeats one sample, but none was lost.


def test_a_stopped_download_fetches_only_the_rest_and_frees_nothing_early(monkeypatch, worn):
    line, whole = reach(monkeypatch, worn), first_boot(worn / "log")
    with pytest.raises(KeyboardInterrupt), line.connect() as link:
        ask = link.ask

        def until_stopped(action, *patience, **details):
            if details.get("offset", 0) > 20_000:
                raise KeyboardInterrupt
            return ask(action, *patience, **details)

        link.ask = until_stopped
        Download(Path("logs")).run(link)
    held = len(first_boot("logs"))
    assert held > 10_000 and first_boot(paths.LOG) == whole
    download("simulated", job := Download(Path("logs")))
    assert first_boot("logs") == whole and job.fetched < len(whole) - held + 1000


def test_each_file_is_synced_before_the_node_frees_it(monkeypatch, worn):
    line, synced, fsync = reach(monkeypatch, worn), [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append(os.fstat(fd).st_ino) or fsync(fd))
    files, freed = line._world.node.log.files, []

    def remove(path, real=files.remove):
        [copy] = Path("logs").glob(f"*-{Path(path).stem}-*")
        assert Path("logs").stat().st_ino in synced[synced.index(copy.stat().st_ino) :]
        freed.append(real(path))

    files.remove = remove
    download("simulated", Download(Path("logs")))
    assert len(freed) >= 3


def test_with_keep_the_node_keeps_all_and_a_spoilt_copy_is_fetched_again(monkeypatch, worn):
    reach(monkeypatch, worn)
    download("simulated", Download(Path("logs"), keep=True))
    assert first_boot(paths.LOG) == first_boot(worn / "log")
    expected = event_values(onbody.read_events(worn / "log"))
    spoilt = min(Path("logs").iterdir())
    spoilt.write_bytes(bytes(spoilt.stat().st_size))
    download("simulated", Download(Path("logs")))
    assert first_boot(paths.LOG) == b""
    assert event_values(e for e in onbody.read_events("logs") if e.source[-1] == "1") == expected


def test_a_disk_that_fails_costs_nothing(monkeypatch, worn):
    def full(_):
        raise OSError(28, "No space left on device")

    reach(monkeypatch, worn)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(onbody.OnbodyError, match="No space left"):
        download("simulated", Download(Path("logs")))
    assert first_boot(paths.LOG) == first_boot(worn / "log")


def test_a_block_damaged_on_the_node_is_named_and_the_rest_read(monkeypatch, worn, caplog):
    reach(monkeypatch, worn)
    path = Path(paths.LOG, "000001-0001.oblog")
    data = bytearray(path.read_bytes())
    data[3000] ^= 1
    path.write_bytes(data)
    download("simulated", Download(Path("logs")))
    assert "of 000001-0001.oblog are damaged on the node" in caplog.text
    sound = len(unpack_blocks(first_boot(worn / "log"))[0])
    assert len(unpack_blocks(first_boot("logs"))[0]) == sound - 1
