//! The directives that a solver sends to a checker, read in place from the bytes received.

use crate::{ClauseId, Literal, Signature};

/// Literals as they lie in a buffer, at any alignment.
#[derive(Clone, Copy, Debug)]
pub struct Literals<'a>(pub &'a [[u8; 4]]);

impl<'a> Literals<'a> {
    pub fn of(literals: &'a [Literal]) -> Self {
        Self(bytemuck::cast_slice(literals))
    }

    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = Literal> + Clone + 'a {
        self.0.iter().map(|&bytes| Literal::from_le_bytes(bytes))
    }
}

/// Clause IDs as they lie in a buffer, at any alignment.
#[derive(Clone, Copy, Debug)]
pub struct Ids<'a>(pub &'a [[u8; 8]]);

impl<'a> Ids<'a> {
    pub fn of(ids: &'a [ClauseId]) -> Self {
        Self(bytemuck::cast_slice(ids))
    }

    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = ClauseId> + Clone + 'a {
        self.0.iter().map(|&bytes| ClauseId::from_le_bytes(bytes))
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Directive<'a> {
    Init { variables: i32, formula: Signature },
    Load(Literals<'a>),
    EndLoad,
    Produce { id: ClauseId, literals: Literals<'a>, hints: Ids<'a>, share: bool },
    Import { id: ClauseId, literals: Literals<'a>, signature: Signature },
    Delete(Ids<'a>),
    ValidateUnsat,
    ValidateSat(Literals<'a>),
    Terminate,
    Extend(Ids<'a>, Literals<'a>),
    ImportUnder(u32),
}

/// Why no directive could be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undecoded {
    /// More bytes may complete it.
    Incomplete,
    /// An unknown tag, a negative count, or a share byte other than 0 and 1.
    Malformed,
}

impl<'a> Directive<'a> {
    /// Reads the directive at the start of `bytes`, and returns it with the bytes that follow.
    #[inline]
    pub fn decode(bytes: &'a [u8]) -> Result<(Self, &'a [u8]), Undecoded> {
        let mut at = Cursor(bytes);
        let directive = match at.fixed()? {
            [b'B'] => Self::Init {
                variables: i32::from_le_bytes(at.fixed()?),
                formula: Signature(at.fixed()?),
            },
            [b'L'] => Self::Load(Literals(at.counted()?)),
            [b'E'] => Self::EndLoad,
            [b'a'] => Self::Produce {
                id: ClauseId::from_le_bytes(at.fixed()?),
                literals: Literals(at.counted()?),
                hints: Ids(at.counted()?),
                share: match at.fixed()? {
                    [share @ (0 | 1)] => share == 1,
                    _ => return Err(Undecoded::Malformed),
                },
            },
            [b'i'] => Self::Import {
                id: ClauseId::from_le_bytes(at.fixed()?),
                literals: Literals(at.counted()?),
                signature: Signature(at.fixed()?),
            },
            [b'd'] => Self::Delete(Ids(at.counted()?)),
            [b'V'] => Self::ValidateUnsat,
            [b'M'] => Self::ValidateSat(Literals(at.counted()?)),
            [b'T'] => Self::Terminate,
            [b'X'] => Self::Extend(Ids(at.counted()?), Literals(at.counted()?)),
            [b'u'] => Self::ImportUnder(u32::from_le_bytes(at.fixed()?)),
            _ => return Err(Undecoded::Malformed),
        };
        Ok((directive, at.0))
    }

    /// Appends the directive's bytes. No list may be longer than `i32::MAX`.
    #[inline]
    pub fn encode(&self, out: &mut Vec<u8>) {
        match *self {
            Self::Init { variables, formula } => {
                out.push(b'B');
                out.extend(variables.to_le_bytes());
                out.extend(formula.0);
            }
            Self::Load(literals) => {
                out.push(b'L');
                counted(out, literals.0);
            }
            Self::EndLoad => out.push(b'E'),
            Self::Produce { id, literals, hints, share } => {
                out.push(b'a');
                out.extend(id.to_le_bytes());
                counted(out, literals.0);
                counted(out, hints.0);
                out.push(share.into());
            }
            Self::Import { id, literals, signature } => {
                out.push(b'i');
                out.extend(id.to_le_bytes());
                counted(out, literals.0);
                out.extend(signature.0);
            }
            Self::Delete(ids) => {
                out.push(b'd');
                counted(out, ids.0);
            }
            Self::ValidateUnsat => out.push(b'V'),
            Self::ValidateSat(model) => {
                out.push(b'M');
                counted(out, model.0);
            }
            Self::Terminate => out.push(b'T'),
            Self::Extend(ids, literals) => {
                out.push(b'X');
                counted(out, ids.0);
                counted(out, literals.0);
            }
            Self::ImportUnder(increment) => out.extend(b"u".iter().chain(&increment.to_le_bytes())),
        }
    }

    /// Whether a signature follows the answer.
    pub fn is_signed(&self) -> bool {
        matches!(
            self,
            Self::Produce { share: true, .. } | Self::ValidateUnsat | Self::ValidateSat(_)
        )
    }
}

#[inline]
pub(crate) fn counted<const N: usize>(out: &mut Vec<u8>, items: &[[u8; N]]) {
    out.extend((items.len() as i32).to_le_bytes());
    out.extend_from_slice(items.as_flattened());
}

pub(crate) struct Cursor<'a>(pub(crate) &'a [u8]);

impl<'a> Cursor<'a> {
    pub(crate) fn fixed<const N: usize>(&mut self) -> Result<[u8; N], Undecoded> {
        let (head, rest) = self.0.split_first_chunk().ok_or(Undecoded::Incomplete)?;
        self.0 = rest;
        Ok(*head)
    }

    pub(crate) fn counted<const N: usize>(&mut self) -> Result<&'a [[u8; N]], Undecoded> {
        let count = i32::from_le_bytes(self.fixed()?);
        let count = usize::try_from(count).map_err(|_| Undecoded::Malformed)?;
        let (items, rest) = self.0.split_at_checked(count * N).ok_or(Undecoded::Incomplete)?;
        self.0 = rest;
        Ok(items.as_chunks().0)
    }
}
