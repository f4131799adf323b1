import os
import re
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def unpacked(root: Path, tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("release")
    tarball = subprocess.check_output([root / "scripts/release", "--mpi"], text=True).strip()
    subprocess.run(["tar", "-xzf", tarball, "--strip-components=1"], cwd=folder, check=True)
    return folder


def test_the_tarball_has_every_program(unpacked: Path, programs: set[str]) -> None:
    assert {file.name for file in (unpacked / "bin").iterdir()} == programs


def test_the_tarball_has_the_notices_of_what_it_links(unpacked: Path) -> None:
    notices = (unpacked / "share/doc/vouchsat/NOTICES").read_text()
    # A program names the source files of the crates in it, for its panic messages.
    code = b"".join(file.read_bytes() for file in (unpacked / "bin").iterdir())
    crates = set(re.findall(rb"registry/src/[^/]+/([\w-]+?)-(\d+\.\d+\.[^/]+)/", code))
    assert b"flate2" in dict(crates)
    library = (unpacked / "share/doc/vouchsat/COPYRIGHT-library.html").read_text()
    for name, version in ((name.decode(), version.decode()) for name, version in crates):
        assert f"\n{name} {version}: " in notices or f"{name}-{version}" in library
    for bundled in ["cadical/LICENSE", "xz/COPYING.0BSD", "zstd/LICENSE"]:
        assert f": {bundled}\n" in notices
    for holder in ["Armin Biere", "Julian R Seward", "Meta Platforms"]:
        assert holder in notices
    # This crate comes without a licence file.
    assert re.search(r"^mpi-sys \S+: MIT", notices, re.MULTILINE)
    assert "the Rust standard library: MIT" in notices and "Rust Project Developers" in library
    assert "\nproptest " not in notices and "\nbindgen " not in notices


def test_the_tarball_solves_and_confirms_wherever_it_is_unpacked(unpacked, tmp_path):
    assert ".TH vouchsat" in (unpacked / "share/man/man1/vouchsat.1").read_text()
    assert "--proof" in (unpacked / "share/bash-completion/completions/vouchsat").read_text()
    formula = unpacked / "share/doc/vouchsat/examples/pigeons.cnf"
    place = {"cwd": "/", "env": {"HOME": str(tmp_path)}, "capture_output": True, "text": True}
    solved = subprocess.run([unpacked / "bin/vouchsat", "-q", formula], **place)
    certificate = solved.stdout.split()[2]
    confirmed = subprocess.run([unpacked / "bin/vouchsat-confirm", formula, certificate], **place)
    assert confirmed.stdout == "s VERIFIED UNSATISFIABLE\n"


def test_the_run_script_solves_from_any_folder(root, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "f.cnf").write_text("p cnf 1 1\n-1 0\n")
    run = subprocess.run(
        [root / "scripts/run", "f.cnf"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 10 and run.stdout.endswith("s SATISFIABLE\nv -1 0\n")


def test_the_c_example_builds_against_the_tarball_with_pkg_config(unpacked, tmp_path):
    environment = {"HOME": str(tmp_path), "PATH": os.defpath}
    environment["PKG_CONFIG_PATH"] = str(unpacked / "lib/pkgconfig")
    environment["LD_LIBRARY_PATH"] = str(unpacked / "lib")
    source = unpacked / "share/doc/vouchsat/examples/colouring.c"
    line = f"cc -Wall -Werror {source} $(pkg-config --cflags --libs vouchsat-ipasir) && ./a.out"
    printed = subprocess.check_output(line, shell=True, cwd=tmp_path, env=environment, text=True)
    assert re.fullmatch("4 colours do, and 3 do not: certificate [0-9a-f]{32}\n", printed)
    assert (unpacked / "lib/libvouchsat_ipasir.a").is_file()
