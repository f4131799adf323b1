//! The trusted confirmer.
#![forbid(unsafe_code)]

use std::path::PathBuf;
use std::process::ExitCode;
use vouchsat_confirmer::{announce, confirm_file};
use vouchsat_protocol::tool::{self, Flags, Outcome};
use vouchsat_protocol::{Signature, Verdict, parse_hex};

const USAGE: &str = "\
usage: vouchsat-confirm [--relaxed] CNF CERTIFICATE
       vouchsat-confirm [-relaxed] -formula-input=CNF -result=10|20 -result-sig=CERTIFICATE
Confirms that a checker with this key certified a verdict for the formula (- is standard input).";

struct Arguments {
    formula: PathBuf,
    certificate: String,
    verdicts: Vec<Verdict>,
    relaxed: bool,
}

fn parse(flags: &mut Flags) -> Option<Arguments> {
    Some(Arguments {
        formula: flags.path("formula-input").or_else(|| flags.positional())?,
        certificate: match flags.text("result-sig") {
            Some(text) => text,
            None => flags.positional()?.to_string_lossy().into_owned(),
        },
        verdicts: match flags.text("result") {
            Some(code) => vec![Verdict::from_code(code.parse().ok()?)?],
            None => Verdict::BOTH.to_vec(),
        },
        relaxed: flags.switch("relaxed"),
    })
}

fn job(Arguments { formula, certificate, verdicts, relaxed }: Arguments) -> Outcome {
    announce(match parse_hex(certificate.trim()) {
        Some(bytes) => confirm_file(&formula, relaxed, &verdicts, Signature(bytes)),
        None => Err("a certificate is 32 hex digits, as on the `c certificate` line".into()),
    })
}

fn main() -> ExitCode {
    tool::run(USAGE, parse, job)
}
