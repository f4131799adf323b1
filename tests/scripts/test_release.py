import subprocess


def test_the_tarball_solves_and_confirms_wherever_it_is_unpacked(root, tmp_path):
    tarball = subprocess.check_output([root / "scripts/release", "--mpi"], text=True).strip()
    subprocess.run(["tar", "-xzf", tarball, "--strip-components=1"], cwd=tmp_path, check=True)
    assert ".TH vouchsat" in (tmp_path / "share/man/man1/vouchsat.1").read_text()
    assert "--proof" in (tmp_path / "share/bash-completion/completions/vouchsat").read_text()
    formula = tmp_path / "share/doc/vouchsat/examples/pigeons.cnf"
    place = {"cwd": "/", "env": {"HOME": str(tmp_path)}, "capture_output": True, "text": True}
    solved = subprocess.run([tmp_path / "bin/vouchsat", "-q", formula], **place)
    certificate = solved.stdout.split()[2]
    confirmed = subprocess.run([tmp_path / "bin/vouchsat-confirm", formula, certificate], **place)
    assert confirmed.stdout == "s VERIFIED UNSATISFIABLE\n"


def test_the_run_script_solves_from_any_folder(root, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "f.cnf").write_text("p cnf 1 1\n-1 0\n")
    run = subprocess.run(
        [root / "scripts/run", "f.cnf"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 10 and run.stdout.endswith("s SATISFIABLE\nv -1 0\n")
