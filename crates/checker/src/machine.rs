//! The protocol as a state machine. Only `Valid` has methods that sign, and the only way to it
//! leads through the comparison in `Loading::finish`.

use crate::{Assignment, Refusal, Store, encode};
use vouchsat_protocol::directive::{Directive, Ids, Literals};
use vouchsat_protocol::{ClauseId, Literal, MAX_VARIABLES, Signature, Verdict};
use vouchsat_signing::{FormulaSigner, Key};

#[derive(Clone, Copy, Default)]
pub struct Rules {
    /// Whether `validate_sat` may succeed.
    pub check_model: bool,
    /// Whether a clause may be imported again under the ID that it has.
    pub lenient: bool,
}

pub struct Checker(State);

enum State {
    Fresh(Key, Rules),
    Loading(Loading),
    Valid(Valid),
    Invalid,
}

impl Checker {
    pub fn new(key: Key, rules: Rules) -> Self {
        Self(State::Fresh(key, rules))
    }

    /// Carries out a directive, and returns the signature if it asks for one. After one refusal,
    /// everything but `terminate` is refused.
    #[inline]
    pub fn apply(&mut self, directive: Directive) -> Result<Option<Signature>, Refusal> {
        let result = match (&mut self.0, directive) {
            (_, Directive::Terminate) => Ok(None),
            (State::Valid(valid), _) => valid.apply(directive),
            (State::Loading(loading), Directive::Load(chunk)) => loading.load(chunk).map(|()| None),
            _ => self.advance(directive).map(|()| None),
        };
        if result.is_err() {
            self.0 = State::Invalid;
        }
        result
    }

    fn advance(&mut self, directive: Directive) -> Result<(), Refusal> {
        self.0 = match (std::mem::replace(&mut self.0, State::Invalid), directive) {
            (State::Fresh(key, rules), Directive::Init { variables, formula }) => {
                State::Loading(Loading::start(key, rules, variables, formula)?)
            }
            (State::Loading(loading), Directive::EndLoad) => State::Valid(loading.finish()?),
            _ => return Err(Refusal::WrongState),
        };
        Ok(())
    }
}

/// The clauses, and what is needed to reason over them.
struct Database {
    variables: u32,
    store: Store,
    assignment: Assignment,
}

impl Database {
    /// Checks that `literals` are within the declared variables, and makes room for them.
    #[inline]
    fn admit(&mut self, literals: Literals, zeros: bool) -> Result<(), Refusal> {
        let range = u32::from(!zeros)..=self.variables;
        if let Some(bad) = literals.iter().find(|literal| !range.contains(&literal.unsigned_abs()))
        {
            return Err(Refusal::LiteralRange(bad));
        }
        self.assignment.cover(literals.iter().map(Literal::unsigned_abs).max().unwrap_or(0));
        Ok(())
    }
}

struct Loading {
    key: Key,
    rules: Rules,
    claimed: Signature,
    signer: FormulaSigner,
    database: Database,
}

impl Loading {
    fn start(key: Key, rules: Rules, count: i32, claimed: Signature) -> Result<Self, Refusal> {
        let variables = u32::try_from(count).ok().filter(|&count| count <= MAX_VARIABLES);
        let variables = variables.ok_or(Refusal::VariableCount(count))?;
        let database =
            Database { variables, store: Store::default(), assignment: Assignment::default() };
        Ok(Self { key, rules, claimed, signer: key.formula_signer(), database })
    }

    fn load(&mut self, chunk: Literals) -> Result<(), Refusal> {
        self.database.admit(chunk, true)?;
        self.signer.update(chunk);
        chunk.iter().for_each(|literal| self.database.store.load(literal));
        Ok(())
    }

    fn finish(self) -> Result<Valid, Refusal> {
        let Self { key, rules, claimed, signer, database } = self;
        if database.store.is_clause_open() {
            return Err(Refusal::UnclosedClause);
        }
        if signer.finish() != claimed {
            return Err(Refusal::FormulaSignature);
        }
        let refuted = database.store.formula().any(<[_]>::is_empty);
        let (formula, source, chain) = (claimed, claimed, vec![claimed]);
        Ok(Valid { key, rules, formula, signer, chain, source, database, refuted })
    }
}

struct Valid {
    key: Key,
    rules: Rules,
    formula: Signature,
    /// Has taken the formula's clauses, and so can go on to an increment's.
    signer: FormulaSigner,
    /// The formula's signature after loading and after each increment. It implies each of those.
    chain: Vec<Signature>,
    /// The one of them that imports must be signed under.
    source: Signature,
    database: Database,
    /// Whether the empty clause has been in the store.
    refuted: bool,
}

impl Valid {
    #[inline]
    fn apply(&mut self, directive: Directive) -> Result<Option<Signature>, Refusal> {
        Ok(match directive {
            Directive::Produce { id, literals, hints, share } => {
                self.produce(id, literals, hints)?;
                share.then(|| self.key.sign_clause(id, literals, self.formula))
            }
            Directive::Import { id, literals, signature } => {
                self.import(id, literals, signature)?;
                None
            }
            Directive::Delete(ids) => {
                ids.iter().try_for_each(|id| self.database.store.remove(id))?;
                None
            }
            Directive::ValidateUnsat if self.refuted => {
                Some(self.key.sign_result(self.formula, Verdict::Unsatisfiable))
            }
            Directive::ValidateUnsat => return Err(Refusal::NotRefuted),
            Directive::ValidateSat(model) => {
                self.check_model(model)?;
                Some(self.key.sign_result(self.formula, Verdict::Satisfiable))
            }
            Directive::Extend(ids, literals) => self.extend(ids, literals).map(|()| None)?,
            Directive::ImportUnder(increment) => {
                let reached = self.chain.get(increment as usize);
                self.source = *reached.ok_or(Refusal::LaterIncrement(increment))?;
                None
            }
            _ => return Err(Refusal::WrongState),
        })
    }

    /// Adds clauses to the formula. Nobody vouches for them: other clauses give another signature,
    /// under which nothing is taken by another checker or by the parser.
    fn extend(&mut self, ids: Ids, literals: Literals) -> Result<(), Refusal> {
        self.database.admit(literals, true)?;
        // What follows the last zero comes as one more piece.
        let clauses = literals.0.split(|&literal| literal == [0; 4]).map(Literals);
        if clauses.clone().count() != ids.0.len() + 1 || literals.iter().last().unwrap_or(0) != 0 {
            return Err(Refusal::UnclosedClause);
        }
        ids.iter().zip(clauses).try_for_each(|(id, clause)| self.insert(id, clause))?;
        // These clauses may be deleted for good, so no model can be checked here any more.
        self.rules.check_model = false;
        self.signer.update(literals);
        self.formula = self.signer.finish();
        self.chain.push(self.formula);
        Ok(())
    }

    #[inline]
    fn produce(&mut self, id: ClauseId, literals: Literals, hints: Ids) -> Result<(), Refusal> {
        self.database.admit(literals, false)?;
        let Database { store, assignment, .. } = &mut self.database;
        let tautology = assignment.falsify_all(literals.iter().map(encode));
        if !tautology && !assignment.propagate(store, hints.0)? {
            return Err(Refusal::NoConflict);
        }
        assignment.undo(0);
        self.insert(id, literals)
    }

    fn import(&mut self, id: ClauseId, literals: Literals, sig: Signature) -> Result<(), Refusal> {
        if self.key.sign_clause(id, literals, self.source) != sig {
            return Err(Refusal::ClauseSignature);
        }
        self.database.admit(literals, false)?;
        let same = |stored: &[_]| stored.iter().copied().eq(literals.iter().map(encode));
        if self.rules.lenient && self.database.store.get(id).is_some_and(same) {
            return Ok(());
        }
        self.insert(id, literals)
    }

    #[inline]
    fn insert(&mut self, id: ClauseId, literals: Literals) -> Result<(), Refusal> {
        self.refuted |= literals.0.is_empty();
        self.database.store.insert(id, literals.iter())
    }

    /// A variable that the model leaves open takes the value that the first needy clause wants.
    fn check_model(&mut self, model: Literals) -> Result<(), Refusal> {
        if !self.rules.check_model {
            return Err(Refusal::ModelsOff);
        }
        let misplaced =
            |&(x, entry): &(usize, Literal)| entry != 0 && entry.unsigned_abs() as usize != x;
        if let Some((variable, _)) = (1..).zip(model.iter()).find(misplaced) {
            return Err(Refusal::ModelEntry(variable));
        }
        self.database.admit(model, true)?;
        let Database { store, assignment, .. } = &mut self.database;
        assignment
            .falsify_all(model.iter().filter(|&entry| entry != 0).map(|entry| encode(-entry)));
        for (id, clause) in (1..).zip(store.formula()) {
            if !clause.iter().any(|&code| assignment.is_false(code ^ 1)) {
                let open = clause.iter().find(|&&code| !assignment.is_false(code));
                assignment.falsify_all([open.ok_or(Refusal::Unsatisfied(id))? ^ 1].into_iter());
            }
        }
        assignment.undo(0);
        Ok(())
    }
}
