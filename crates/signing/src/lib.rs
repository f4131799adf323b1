//! The three signatures, all SipHash-2-4 with 128-bit output under one secret key. Trusted, and
//! only trusted crates depend on it.
//!
//! The signed inputs are 4n + 2 bytes for a formula, 4k + 24 for a clause and 17 for a result, so
//! a signature of one kind is never valid as another.
#![forbid(unsafe_code)]

mod key_file;

pub use key_file::KeyError;

use siphasher::sip128::{Hasher128, SipHasher24};
use std::hash::Hasher;
use vouchsat_protocol::{ClauseId, Signature, Verdict, directive::Literals};

/// The secret. It has no `Debug`, so it cannot reach a log.
#[derive(Clone, Copy)]
pub struct Key([u8; 16]);

impl Key {
    pub fn new(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// Reads the user's key file, creating the default one on first use.
    pub fn load() -> Result<Self, KeyError> {
        key_file::load().map(Self)
    }

    pub fn formula_signer(&self) -> FormulaSigner {
        FormulaSigner(self.hasher())
    }

    pub fn sign_clause(&self, id: ClauseId, literals: Literals, formula: Signature) -> Signature {
        self.sign(&[&id.to_le_bytes(), literals.0.as_flattened(), &formula.0])
    }

    /// The certificate.
    pub fn sign_result(&self, formula: Signature, verdict: Verdict) -> Signature {
        self.sign(&[&formula.0, &[verdict as u8]])
    }

    fn sign(&self, parts: &[&[u8]]) -> Signature {
        let mut hasher = self.hasher();
        parts.iter().for_each(|part| hasher.write(part));
        Signature(hasher.finish128().as_bytes())
    }

    fn hasher(&self) -> SipHasher24 {
        SipHasher24::new_with_key(&self.0)
    }
}

/// Signs a formula that arrives in pieces, closing zeros included.
pub struct FormulaSigner(SipHasher24);

impl FormulaSigner {
    pub fn update(&mut self, literals: Literals) {
        self.0.write(literals.0.as_flattened());
    }

    pub fn finish(mut self) -> Signature {
        self.0.write(&[0, 0]);
        Signature(self.0.finish128().as_bytes())
    }
}
