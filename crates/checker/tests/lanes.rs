//! One checker that forks into lanes. Only a process with one thread may fork, so this program runs
//! a copy of itself as the checker, on files in place of pipes.

use std::process::{Command, ExitCode};
use vouchsat_checker::{Arguments, run};
use vouchsat_protocol::directive::Directive::{self, *};
use vouchsat_protocol::directive::{Ids, Literals};
use vouchsat_signing::Key;

fn main() -> ExitCode {
    if std::env::var_os("BE_THE_CHECKER").is_some() {
        return vouchsat_protocol::tool::run("", Arguments::parse, run);
    }
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, directives: &[Directive]| {
        let mut bytes = Vec::new();
        directives.iter().for_each(|directive| directive.encode(&mut bytes));
        std::fs::write(folder.path().join(name), bytes).unwrap();
    };
    let (literals, mut signer) = (Literals::of(&[1, 0]), Key::new([0; 16]).formula_signer());
    signer.update(literals);
    let (init, delete) = (Init { variables: 1, formula: signer.finish() }, Delete(Ids::of(&[1])));
    std::fs::write(folder.path().join("key"), [b'0'; 32]).unwrap();
    write("in.0", &[delete]);
    write("in.1", &[delete, delete]);
    for (lanes, directives, answers) in [
        (0, &[init, Load(literals), EndLoad, delete][..], &["AAA"][..]),
        (2, &[init, Load(literals), EndLoad, delete], &["AA", "A", "AE"]),
        (2, &[init, EndLoad], &["AE", "", ""]),
    ] {
        write("in", directives);
        let mut checker = Command::new(std::env::current_exe().unwrap());
        checker.args(["-fifo-directives=in", "-fifo-feedback=out", &format!("-lanes={lanes}")]);
        checker.current_dir(&folder).env("VOUCHSAT_KEY_FILE", "key").env("BE_THE_CHECKER", "1");
        assert!(checker.output().unwrap().status.success());
        for (name, expected) in ["out", "out.0", "out.1"].iter().zip(answers) {
            assert_eq!(&std::fs::read_to_string(folder.path().join(name)).unwrap(), expected);
        }
    }
    ExitCode::SUCCESS
}
