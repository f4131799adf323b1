//! The checker as a process: directives in, answers out, and one fork per lane.

use crate::{Checker, Rules};
use nix::sys::wait::wait;
use nix::unistd::{ForkResult, fork};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use vouchsat_protocol::directive::{Directive, Undecoded};
use vouchsat_protocol::tool::{Flags, Outcome, complain, die_with, printable};
use vouchsat_protocol::{ACCEPTED, REFUSED};
use vouchsat_signing::Key;

const READ_SIZE: usize = 1 << 17;

pub struct Arguments {
    directives: PathBuf,
    feedback: PathBuf,
    rules: Rules,
    lanes: usize,
}

impl Arguments {
    pub fn parse(flags: &mut Flags) -> Option<Self> {
        Some(Self {
            directives: flags.path("fifo-directives")?,
            feedback: flags.path("fifo-feedback")?,
            rules: Rules {
                check_model: flags.switch("check-model"),
                lenient: flags.switch("lenient"),
            },
            lanes: flags.text("lanes").map_or(Some(0), |count| count.parse().ok())?,
        })
    }
}

/// Serves one stream of directives. With lanes, that stream only loads the formula; then each lane
/// gets a forked copy of the checker, on the pipes `IN.lane` and `OUT.lane`.
pub fn run(arguments: Arguments) -> Outcome {
    let mut checker = Checker::new(Key::load()?, arguments.rules);
    let (input, output) = open(&arguments, "")?;
    let lanes = (0..arguments.lanes).map(|lane| open(&arguments, &format!(".{lane}")));
    let mut lanes = lanes.collect::<Result<Vec<_>, _>>()?;
    if serve(&mut checker, input, output, "", !lanes.is_empty())? != Served::Loaded {
        return Ok(());
    }
    let parent = std::process::id();
    while let Some((input, output)) = lanes.pop() {
        let label = format!("lane {}: ", lanes.len());
        #[allow(unsafe_code)]
        // SAFETY: this process has one thread, so the child inherits no held lock.
        match unsafe { fork() }? {
            ForkResult::Parent { child } => writeln!(io::stdout(), "forked {child}")?,
            ForkResult::Child => {
                drop(lanes);
                die_with(parent)?;
                return Ok(serve(&mut checker, input, output, &label, false).map(drop)?);
            }
        }
    }
    while wait().is_ok() {}
    Ok(())
}

fn open(arguments: &Arguments, suffix: &str) -> Result<(File, File), String> {
    let with = |opener: fn(PathBuf) -> io::Result<File>, path: &Path| {
        let mut name = path.as_os_str().to_owned();
        name.push(suffix);
        opener(name.into()).map_err(|why| format!("cannot open {}{suffix}: {why}", printable(path)))
    };
    Ok((with(File::open, &arguments.directives)?, with(File::create, &arguments.feedback)?))
}

/// Why `serve` returned.
#[derive(Debug, PartialEq, Eq)]
pub enum Served {
    /// At `terminate`, or at the end of the input.
    Ended,
    /// At an accepted `end_load`, as asked.
    Loaded,
}

/// Answers directives. The first refusal's reason goes to standard error, after `label` and
/// before its answer.
pub fn serve(
    checker: &mut Checker,
    mut input: impl Read,
    mut output: impl Write,
    label: &str,
    until_loaded: bool,
) -> io::Result<Served> {
    let (mut buffer, mut filled) = (vec![0; READ_SIZE], 0);
    let (mut answers, mut refused) = (Vec::new(), false);
    loop {
        let mut rest = &buffer[..filled];
        let end = loop {
            let directive;
            (directive, rest) = match Directive::decode(rest) {
                Ok(decoded) => decoded,
                Err(Undecoded::Incomplete) => break None,
                Err(Undecoded::Malformed) => {
                    answers.push(REFUSED);
                    break Some(Err(io::Error::other(format!("{label}a directive is malformed"))));
                }
            };
            let result = checker.apply(directive);
            if let (Err(refusal), false) = (result, refused) {
                complain(&format!("{label}{refusal}"));
                refused = true;
            }
            if !matches!(directive, Directive::Load(_)) {
                answers.push(if result.is_ok() { ACCEPTED } else { REFUSED });
            }
            if directive.is_signed() {
                answers.extend(result.ok().flatten().unwrap_or_default().0);
            }
            match directive {
                Directive::Terminate => break Some(Ok(Served::Ended)),
                Directive::EndLoad if until_loaded && !refused => break Some(Ok(Served::Loaded)),
                _ => {}
            }
        };
        output.write_all(&answers)?;
        answers.clear();
        if let Some(end) = end {
            return end;
        }
        // What is left is the start of a directive. The buffer grows only once that fills it.
        let start = filled - rest.len();
        if start > 0 {
            buffer.copy_within(start..filled, 0);
            filled -= start;
        }
        if filled == buffer.len() {
            buffer.resize(2 * filled, 0);
        }
        match input.read(&mut buffer[filled..]) {
            Ok(0) if filled == 0 => return Ok(Served::Ended),
            Ok(0) => return Err(io::Error::other(format!("{label}the last directive is cut off"))),
            Ok(count) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
