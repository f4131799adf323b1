//! Notes that travel with a variable, so that a technique need not look again where nothing changed.

/// What has happened to a variable and its irredundant clauses since a technique last looked.
#[derive(Clone, Copy)]
pub(crate) struct Touched {
    /// A clause was added or shortened, so it may subsume or be subsumed.
    pub(crate) added: bool,
    /// A clause was removed, so the variable may be cheap enough to eliminate now.
    pub(crate) removed: bool,
    /// Its neighbourhood has been swept.
    pub(crate) swept: bool,
    /// It has been assumed, and is neither eliminated nor substituted.
    pub(crate) frozen: bool,
    /// How many imports have had it since the last elimination.
    pub(crate) imported: u16,
}

impl Touched {
    pub(crate) const FRESH: Self =
        Self { added: true, removed: true, swept: false, frozen: false, imported: 0 };
}
