//! Finding and making the key. That depends on the environment, so this program runs copies of itself.

use std::process::Command;
use vouchsat_protocol::{Signature, Verdict, parse_hex};
use vouchsat_signing::Key;

fn fingerprint(key: Key) -> String {
    key.sign_result(Signature::default(), Verdict::Satisfiable).to_string()
}

fn main() {
    if std::env::var_os("LOAD_KEY").is_some() {
        return print!("{}", Key::load().map_or_else(|error| error.to_string(), fingerprint));
    }
    let folder = tempfile::tempdir().unwrap();
    let load_after = |script: &str| {
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("{script}; exec \"$0\"")).arg(std::env::current_exe().unwrap());
        shell.env_remove("VOUCHSAT_KEY_FILE").env_remove("XDG_STATE_HOME").current_dir(&folder);
        let output = shell.env("HOME", folder.path()).env("LOAD_KEY", "1").output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let stored = |name: &str| {
        let text = std::fs::read_to_string(folder.path().join(name)).unwrap();
        fingerprint(Key::new(parse_hex(text.trim()).unwrap()))
    };

    let made = load_after("export VOUCHSAT_KEY_FILE= XDG_STATE_HOME=relative");
    assert_eq!(
        [stored(".local/state/vouchsat/key"), load_after(":")],
        [made.clone(), made.clone()]
    );
    let other = load_after("export XDG_STATE_HOME=$PWD/state");
    assert!(other == stored("state/vouchsat/key") && other != made);
    assert_eq!(load_after("export VOUCHSAT_KEY_FILE=state/vouchsat/key"), other);

    // A dangling link looks like a key that another process has just made: missing, then in the way.
    let beaten = load_after("mkdir vouchsat; ln -s none vouchsat/key; export XDG_STATE_HOME=$PWD");
    assert!(beaten.starts_with("cannot read the key file"), "{beaten}");
    let full = load_after("trap '' XFSZ; ulimit -f 0; export XDG_STATE_HOME=$PWD/full");
    assert!(full.starts_with("cannot create the key file"), "{full}");
    assert_eq!(folder.path().join("full/vouchsat").read_dir().unwrap().count(), 0);
}
