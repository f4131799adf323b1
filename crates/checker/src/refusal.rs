//! The reasons for which a checker says no.

use vouchsat_protocol::{ClauseId, Literal};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the directive is not allowed in the checker's state")]
    WrongState,
    #[error("the variable count {0} is out of range")]
    VariableCount(i32),
    #[error("literal {0} is out of range")]
    LiteralRange(Literal),
    #[error("the formula ends inside a clause, or an increment has not one ID for each")]
    UnclosedClause,
    #[error("the formula does not match its signature")]
    FormulaSignature,
    #[error("the imported clause does not match its signature")]
    ClauseSignature,
    #[error("ID {0} is zero or already in use")]
    IdInUse(ClauseId),
    #[error("there is no clause {0}")]
    UnknownClause(ClauseId),
    #[error("hint {0} is not unit")]
    NotUnit(ClauseId),
    #[error("the hints end without a conflict")]
    NoConflict,
    #[error("the empty clause has not been derived")]
    NotRefuted,
    #[error("models are checked only with -check-model, and before any increment")]
    ModelsOff,
    #[error("the model's entry for variable {0} is not a literal of that variable")]
    ModelEntry(usize),
    #[error("the model does not satisfy clause {0}")]
    Unsatisfied(ClauseId),
    #[error("increment {0} has not been reached")]
    LaterIncrement(u32),
}
