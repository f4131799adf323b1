import subprocess

from harness.report import Run, table


def test_wrong_answers_are_faults_and_timeouts_are_not(root, tmp_path, monkeypatch, endless):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "easy.cnf").write_text("p cnf 2 2\n1 0\n-1 2 0\n")
    (tmp_path / "endless.cnf").write_text(endless)
    solvers = [
        "ours=vouchsat -t 1",
        r"model=printf 's SATISFIABLE\nv 1 -2 0\n'",
        r"verdict=printf 's UNSATISFIABLE\n'",
        r"forged=printf 'c certificate 00\ns SATISFIABLE\nv 1 2 0\n'",
    ]
    command = [root / "benches/compare.py", tmp_path, *solvers, "--limit", "2"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 1 and "| ours | 1/2 |" in run.stdout and "FAULT ours" not in run.stdout
    assert "FAULT model on easy: the model is wrong" in run.stdout
    assert "FAULT verdict on easy: UNSAT contradicts" in run.stdout
    assert "FAULT forged on easy: the certificate does not confirm" in run.stdout


def test_par2_counts_a_timeout_twice():
    runs = [
        Run("a", "peer", "SAT", 8, 8, 100),
        Run("b", "peer", None, 10, 10, 100),
        Run("a", "ours", "SAT", 2, 4, 150),
        Run("b", "ours", "UNSAT", 5, 9, 150),
    ]
    row = "| ours | 2/2 | 3.50 | 0.25 | 0.25 | 0.25 | 0.25 | 13 | 0.50 | 0 | 1.50 |"
    assert row in table(runs, 10, "peer")
