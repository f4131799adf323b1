//! `vouchsat-confirm --answers`.

use crate::support::Sandbox;

const FILE: &str = "p inccnf\n1 2 0\na -1 0\na -2 0\n-2 3 0\na 4 -1 -3 0\na 0\n";

fn answered() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    sandbox.write("f.icnf", FILE);
    let output = sandbox.run("vouchsat -q f.icnf").stdout;
    (sandbox, output)
}

#[test]
fn any_change_to_the_file_or_the_answers_is_refused() {
    let (sandbox, output) = answered();
    let lines: Vec<&str> = output.split_inclusive('\n').collect();
    assert_eq!([lines[2], lines[5], lines[8]], ["v -1 2 0\n", "v 1 -2 0\n", "f -1 -3 0\n"]);
    let with = |at: usize, new: &str| [&lines[..at], &[new], &lines[at + 1..]].concat().concat();
    let changed = |old, new| (FILE.replace(old, new), output.clone());
    let printed = |output: String| (FILE.to_owned(), output);
    for ((file, output), reason) in [
        (printed(with(0, lines[3])), "answer 1: the certificate was not made for this query"),
        (printed(with(6, lines[9])), "answer 3: the certificate was not made"),
        (printed(with(2, "v -1 -2 0\n")), "answer 1: the model does not satisfy clause 1"),
        (printed(with(2, "v 1 2 0\n")), "answer 1: the model does not satisfy assumption -1"),
        (printed(with(2, "v -1 2\n")), "answer 1: the `v` lines do not end in 0"),
        (printed(with(2, "v -1 2 0\nf 0\n")), "answer 1: it lacks"),
        (
            printed(with(1, "s UNSATISFIABLE\n").replace(lines[2], "f 0\n")),
            "answer 1: the certificate",
        ),
        (printed(with(8, "f -1 0\n")), "answer 3: the certificate was not made"),
        (printed(with(8, "f 4 -1 -3 0\n")), "answer 3: the certificate was not made"),
        (printed(with(8, "")), "answer 3: it lacks"),
        (printed(with(3, "")), "answer 2: it lacks"),
        (printed(lines[..9].concat()), "answer 4 is missing"),
        (printed(lines[3..].concat()), "answer 1: the model does not satisfy assumption -1"),
        (printed(lines[..9].concat() + "s UNKNOWN\n"), "answer 4: it lacks"),
        (printed(output.clone() + &lines[9..].concat()), "answer 5: the file has no query for it"),
        (printed(String::new()), "answer 1: it lacks"),
        (changed("a 4 ", "a -4 "), "answer 3: the certificate was not made"),
        (changed("a -2 0", "a 0"), "answer 2: the certificate was not made"),
        (changed("-2 3 0\n", ""), "answer 3: the certificate was not made"),
        (changed("a -2 0\n-2 3 0", "-2 3 0\na -2 0"), "answer 2: the certificate was not made"),
        (changed("a 0\n", "a 0\n1 x"), "f.icnf:8: expected a literal"),
    ] {
        sandbox.write("f.icnf", file);
        sandbox.write("out", output);
        let run = sandbox.run("vouchsat-confirm --answers out f.icnf");
        assert!(run.assert(1, "NOT VERIFIED").stderr.contains(reason), "{reason}: {run:#?}");
    }
}

#[test]
fn output_is_confirmed_as_people_keep_it_but_not_with_another_key() {
    let (sandbox, output) = answered();
    sandbox.write("out", &output);
    sandbox.write("dos", format!("\u{feff}{}", output.replace('\n', " \r\nc note\r\n")));
    for line in [
        "vouchsat-confirm --answers dos f.icnf",
        "vouchsat-confirm --answers=out - < f.icnf",
        "vouchsat --no-model --statistics f.icnf | vouchsat-confirm --answers - f.icnf",
        "vouchsat -q --lrat=false f.icnf | gzip | vouchsat-confirm --answers - f.icnf",
    ] {
        sandbox.run(line).assert(0, "VERIFIED ANSWERS 4");
    }
    sandbox
        .run("vouchsat --no-check f.icnf | vouchsat-confirm --answers - f.icnf")
        .assert(1, "NOT VERIFIED");
    assert_eq!(sandbox.run("vouchsat-confirm --answers out --model out f.icnf").status, Some(2));
    sandbox.write("key", "0".repeat(32));
    sandbox.run("vouchsat-confirm --answers out f.icnf").assert(1, "NOT VERIFIED");
}

#[test]
fn a_query_without_assumptions_has_the_certificate_of_a_one_shot_job() {
    let (sandbox, output) = answered();
    sandbox.write("f.cnf", "p cnf 3 2\n1 2 0\n-2 3 0\n");
    let certificates: Vec<&str> =
        output.lines().filter_map(|line| line.strip_prefix("c certificate ")).collect();
    assert_eq!(sandbox.run("vouchsat f.cnf").certificate(), certificates[3]);
    sandbox.run(&format!("vouchsat-confirm f.cnf {}", certificates[2])).assert(1, "NOT VERIFIED");
    let run = sandbox.run(&format!("vouchsat-confirm f.icnf {}", certificates[3]));
    assert!(run.assert(1, "NOT VERIFIED").stderr.contains("this is incremental CNF"));
}
