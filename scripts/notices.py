"""Usage: notices.py FOLDER [OPTION...]. Writes the licence notices of all that the programs link.

The options are cargo's, for choosing packages and features.

A crate's notices are all the licence files in its source, so they include those of the C and C++
libraries that it bundles. The standard library's come from the toolchain.
"""

import json
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
NOTICE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
SOURCE_CODE = {".c", ".cpp", ".h", ".py", ".rs", ".sh"}
LIBRARY_NOTICES = "COPYRIGHT-library.html"
PREFACE = f"""\
The programs of vouchsat contain the software below. Each licence text is given once, after the
names of the files that have it. A package may also carry the text of an alternative licence, or
that of a part which is not compiled in.

The notices of the Rust standard library are in {LIBRARY_NOTICES}. The system's C, C++ and MPI
libraries are loaded at run time, and are not included.
"""

Package = dict[str, Any]


def output(*command: str) -> str:
    return subprocess.check_output(command, cwd=ROOT, text=True).strip()


def linked_packages(options: list[str]) -> list[Package]:
    """Other people's crates, without those that only run at build time or in tests."""
    edges = "--edges=normal,no-proc-macro"
    tree = output("cargo", "tree", "--locked", *options, "--prefix=none", edges)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    host = f"--filter-platform={output('rustc', '--print', 'host-tuple')}"
    metadata = ["cargo", "metadata", "--locked", "--all-features", host, "--format-version=1"]
    packages = json.loads(output(*metadata))
    return [
        package
        for package in packages["packages"]
        if package["source"] and (package["name"], f"v{package['version']}") in linked
    ]


def standard_texts(terms: str, licences: Path) -> dict[str, str]:
    """The toolchain's texts of the licences that `terms` names."""
    names = set(re.findall(r"[\w.-]+", terms))
    files = sorted(file for file in licences.glob("*.txt") if file.stem in names)
    return {f"{file.stem}, standard text": file.read_text("utf-8") for file in files}


def package_texts(package: Package, licences: Path) -> dict[str, str]:
    folder = Path(package["manifest_path"]).parent
    texts = {
        str(file.relative_to(folder)): file.read_text("utf-8", "replace")
        for file in sorted(folder.rglob("*"))
        if NOTICE.match(file.name) and file.suffix not in SOURCE_CODE and file.is_file()
    }
    texts = texts or standard_texts(package["license"] or "", licences)
    if not texts:
        sys.exit(f"{package['name']} has no licence file, and names no licence with a known text")
    return texts


def write_notices(folder: Path, options: list[str]) -> None:
    rust = Path(output("rustc", "--print", "sysroot"), "share/doc/rust")
    if not (rust / LIBRARY_NOTICES).exists():
        sys.exit(f"{rust} has no {LIBRARY_NOTICES}; build the release with a toolchain from rustup")
    shutil.copyfile(rust / LIBRARY_NOTICES, folder / LIBRARY_NOTICES)
    terms = re.findall(r"<b>License:</b>([^<]*)", (rust / LIBRARY_NOTICES).read_text("utf-8"))
    parts = {"the Rust standard library": standard_texts(" ".join(terms), rust / "licenses")}
    lines = [PREFACE]
    for package in linked_packages(options):
        name = f"{package['name']} {package['version']}"
        authors = f", by {', '.join(package['authors'])}" if package["authors"] else ""
        lines.append(f"{name} ({package['license'] or 'see its files'}){authors}")
        parts[name] = package_texts(package, rust / "licenses")

    holders: dict[str, list[str]] = defaultdict(list)
    for name, texts in parts.items():
        for file, text in texts.items():
            holders[text.strip("\n")].append(f"{name}: {file}")
    for text, files in holders.items():
        lines += ["", "=" * 100, *files, "=" * 100, "", text]
    (folder / "NOTICES").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    write_notices(Path(sys.argv[1]), sys.argv[2:])
