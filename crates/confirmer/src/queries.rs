//! The certificates of an incremental job. Only the process that holds the user's clauses and
//! assumptions makes them: for a model that it has checked, or a clause that a checker has signed.

use crate::model::{Checked, clause_check};
use std::io::{self, BufRead, BufReader, Read, Write};
use vouchsat_parser::Dimacs;
use vouchsat_protocol::record::{self, CLAUSES, END, MODEL, NEXT, QUERY, REFUTATION};
use vouchsat_protocol::{Literal, Signature, Verdict, directive::Literals, tool::Outcome};
use vouchsat_signing::{FormulaSigner, Key};

/// All clauses so far, and the latest assumptions.
pub(crate) struct Query {
    key: Key,
    signer: FormulaSigner,
    literals: Vec<Literal>,
    assumptions: Vec<Literal>,
    /// The last model, and how many of `literals` there were when it was checked.
    checked: (Vec<u8>, usize),
}

impl Query {
    pub(crate) fn new(key: Key) -> Self {
        let (literals, assumptions, checked) = Default::default();
        Self { key, signer: key.formula_signer(), literals, assumptions, checked }
    }

    /// Moves on to the file's next query if there is one, and passes its records on.
    pub(crate) fn read(&mut self, file: &mut Dimacs, mut out: impl Write) -> Checked<bool> {
        let next = file.next_query(|chunk| self.add(Literals::of(chunk), &mut out))?;
        let tag = if next.is_some() { QUERY } else { END };
        self.assumptions = next.unwrap_or_default();
        record::send(out, tag, Literals::of(&self.assumptions).0.as_flattened())?;
        Ok(tag == QUERY)
    }

    fn add(&mut self, chunk: Literals, out: impl Write) -> io::Result<()> {
        self.signer.update(chunk);
        self.literals.extend(chunk.iter());
        record::send(out, CLAUSES, chunk.0.as_flattened())
    }

    /// What the certificate of this answer would be.
    pub(crate) fn certificate(&self, verdict: Verdict, failed: &[Literal]) -> Signature {
        self.key.sign_answer(
            self.signer.finish(),
            verdict,
            [&self.assumptions, failed].map(Literals::of),
        )
    }

    /// Certifies a model. One that only adds variables to the last needs only the clauses since.
    pub(crate) fn satisfied(&mut self, model: Vec<u8>) -> Checked<Signature> {
        let check = |literals: &[_]| literals.iter().copied().try_for_each(clause_check(&model));
        if !model.starts_with(&self.checked.0) || check(&self.literals[self.checked.1..]).is_err() {
            check(&self.literals)?;
        }
        if let Some(assumption) = self.assumptions.iter().find(|&&it| check(&[it, 0]).is_err()) {
            return Err(format!("the model does not satisfy assumption {assumption}").into());
        }
        self.checked = (model, self.literals.len());
        Ok(self.certificate(Verdict::Satisfiable, &[]))
    }

    /// Certifies failed assumptions. They are in the order of the query, so one pass finds them.
    fn refuted(&self, bytes: &[u8]) -> Checked<Signature> {
        let (&signature, failed) = bytes.split_first_chunk().ok_or("the refutation is cut off")?;
        let failed: Vec<Literal> = Literals(failed.as_chunks().0).iter().collect();
        let clause: Vec<Literal> = failed.iter().map(|literal| literal.wrapping_neg()).collect();
        let (mut assumed, formula) = (self.assumptions.iter(), self.signer.finish());
        if !failed.iter().all(|literal| assumed.any(|other| other == literal)) {
            return Err("a failed assumption is not among the query's".into());
        }
        if self.key.sign_clause(record::ANSWER_ID, Literals::of(&clause), formula).0 != signature {
            return Err("the refutation was not signed for these clauses with this key".into());
        }
        Ok(self.certificate(Verdict::Unsatisfiable, &failed))
    }
}

/// Serves an incremental job until its `requests` end, or one is refused. Clauses and queries come
/// from `file`; only without one may the solver name them.
pub fn attend(
    key: Key,
    mut file: Option<Dimacs>,
    input: impl Read,
    mut out: impl Write,
) -> Outcome {
    let (mut query, mut requests) = (Query::new(key), BufReader::new(input));
    let refused = |why| format!("refused: {why}");
    out.write_all(&[&[0xff; 8][..], &query.signer.finish().0].concat())?;
    while !requests.fill_buf()?.is_empty() {
        let (tag, bytes) = record::receive(&mut requests)?;
        let literals = Literals(bytes.as_chunks().0);
        match (tag, &mut file) {
            (NEXT, Some(file)) => drop(query.read(file, &mut out)?),
            (CLAUSES, None) => query.add(literals, io::sink())?,
            (QUERY, None) => query.assumptions = literals.iter().collect(),
            (MODEL, _) => out.write_all(&query.satisfied(bytes).map_err(refused)?.0)?,
            (REFUTATION, _) => out.write_all(&query.refuted(&bytes).map_err(refused)?.0)?,
            _ => return Err("a request is malformed".into()),
        }
    }
    Ok(())
}
