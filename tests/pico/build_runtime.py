"""Build MicroPython for the Pico from Debian 13's source packages: build_runtime.py FOLDER.

Writes FOLDER/firmware.bin. It asks the mirror that apt already uses, keeps apt's state in
FOLDER, and needs no root. docs/development.md lists the tools that must be installed.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

TOOLS = ("apt-get", "cmake", "make", "arm-none-eabi-gcc", "arm-none-eabi-objcopy")


def run(*command, cwd, **options):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{(done.stdout + done.stderr)[-3000:]}")
    return done.stdout


def fetch(work):
    fields = ("--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian")
    mirrors = run("apt-get", "indextargets", *fields, cwd=work).split()
    if not mirrors:
        sys.exit("apt knows no Debian mirror. Run `apt-get update`, or pass UF2=FILE to make.")
    settings = {"Etc::SourceParts": "none", "State::Lists": "lists", "Cache": "cache"}
    for folder in settings.values():
        (work / folder / "partial").mkdir(parents=True)
    (work / "sources.list").write_text(
        "".join(f"{kind} {mirrors[0]} trixie main\n" for kind in ("deb", "deb-src"))
    )
    settings["Etc::SourceList"] = "sources.list"
    apt = ["apt-get", *(f"-oDir::{key}={work / name}" for key, name in settings.items())]
    run(*apt, "update", cwd=work)
    run(*apt, "source", "--download-only", "micropython", cwd=work)
    run(*apt, "download", "pico-sdk-source", "tinyusb-source", cwd=work)


def unpack(work):
    tree = work / "tree"
    tree.mkdir()
    run("tar", "-xf", next(work.glob("*.orig.tar.xz")), "--strip-components=1", cwd=tree)
    for library in ("pico-sdk", "tinyusb"):
        run("dpkg-deb", "--extract", next(work.glob(f"{library}-source*.deb")), "debs", cwd=work)
        shutil.rmtree(tree / "lib" / library, ignore_errors=True)
        (work / "debs/usr/src" / library).rename(tree / "lib" / library)
    return tree


def trim(tree):
    """Leave out what Debian does not package with it: TLS, picotool and micropython-lib."""
    port = tree / "ports/rp2"
    edits = (
        ("CMakeLists.txt", r"(?im)^(.*mbedtls|pico_add_extra_outputs).*\n", ""),
        ("mpconfigport.h", r"(_SSL_MBEDTLS|_PY_CRYPTOLIB|_HASHLIB_SHA1) +\(1\)", r"\1 (0)"),
        ("boards/manifest.py", r"(?m)^require.*\n", ""),
    )
    for name, pattern, replacement in edits:
        (port / name).write_text(re.sub(pattern, replacement, (port / name).read_text()))
    (tree / "lib/micropython-lib").mkdir(exist_ok=True)
    (tree / "lib/micropython-lib/README.md").touch()
    return port


def main(folder):
    if missing := [tool for tool in TOOLS if not shutil.which(tool)]:
        sys.exit(f"Building needs {', '.join(missing)}. Install them, or pass UF2=FILE to make.")
    work = folder / "work"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    fetch(work)
    port = trim(unpack(work))
    env = {**os.environ, "MICROPY_MPYCROSS": str(Path(sys.executable).with_name("mpy-cross"))}
    env.pop("MAKEFLAGS", None)
    options = ("MICROPY_BOARD=RPI_PICO", "PICO_NO_PICOTOOL=1", "PICO_BUILD_DOCS=0")
    options += ("FETCHCONTENT_FULLY_DISCONNECTED=ON",)
    run("cmake", "-B", "out", *(f"-D{option}" for option in options), cwd=port, env=env)
    run("cmake", "--build", "out", "--parallel", str(os.cpu_count()), cwd=port, env=env)
    run("arm-none-eabi-objcopy", "-Obinary", "out/firmware.elf", folder / "firmware.bin", cwd=port)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
