//! The report of `--json`. Its fields are a promise: later formats only add to them.

use serde_json::{Value, json};
use vouchsat_runtime::{Answer, Ending, Limit, Report};

pub(crate) fn describe(report: &Report, file: &str, checked: bool, seconds: f64) -> Value {
    let (verdict, conclusion, limit) = match &report.ending {
        Ending::Solved(found) if found.answer == Answer::Unsatisfiable => {
            ("UNSAT", Some(found), None)
        }
        Ending::Solved(found) => ("SAT", Some(found), None),
        Ending::Unknown(Limit::Time) => ("UNKNOWN", None, Some("time")),
        Ending::Unknown(Limit::Memory) => ("UNKNOWN", None, Some("memory")),
        Ending::Unknown(Limit::Interrupt) => ("UNKNOWN", None, Some("signal")),
    };
    let totals = &report.totals;
    json!({
        "format": 1,
        "version": env!("CARGO_PKG_VERSION"),
        "file": file,
        "verdict": verdict,
        "limit": limit,
        "checked": checked,
        "certificate": conclusion.and_then(|found| found.certificate).map(|hex| hex.to_string()),
        "winner": conclusion.map(|c| json!({"rank": c.rank, "lane": c.lane, "engine": c.engine})),
        "seconds": seconds,
        "ranks": report.ranks,
        "threads": totals.lanes,
        "conflicts": totals.conflicts,
        "checked_clauses": totals.checked,
        "exported": totals.exported,
        "imported": totals.imported,
        "checker_cpu_seconds": totals.checker_cpu_seconds,
        "peak_memory_bytes": totals.memory,
    })
}
