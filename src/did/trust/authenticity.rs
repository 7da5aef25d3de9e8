//! Whether a document carries the proofs that it needs, whichever source delivered it.
//!
//! - An address's document has a key that derives the address, and that key signed it.
//! - A name's document is signed by the default keys of a quorum of its controllers. Whether they
//!   are the rightful ones is for [`super::ownership`] to say.

use std::collections::BTreeSet;

use super::signers::{KnownSigners, Missing};
use crate::did::signed::proof::{KEY_TYPE, Proof};
use crate::did::{Document, Malformed, PublicKey, Published, SubjectKey};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unproven {
    #[error("its newest transaction cannot be decoded")]
    Undecodable,
    #[error("its document cannot be checked: {0}")]
    Malformed(#[from] Malformed),
    #[error("its document has no key that gives its address")]
    NoDefaultKey,
    #[error("its document has no proof that verifies with its default key")]
    NotSignedByDefaultKey,
    #[error("its document's controllers are not sound: {0}")]
    Controllers(&'static str),
    #[error("its document needs the proofs of {needed} controllers, and {found} verify")]
    TooFewProofs { needed: usize, found: usize },
    #[error("its controllers changed without the consent of those before them")]
    UnauthorizedChange,
    #[error("the document is another DID's")]
    OtherDid,
    #[error("only the chain can say who controls a name")]
    NotAnAddress,
    #[error("it was deactivated before this document")]
    Deactivated,
}

/// An address's document needs one proof. Trying all those of a hostile one could take seconds.
const MAX_PROOFS_TRIED: usize = 4;

/// The document of `subject`, if it has a single reading and the proofs that it needs.
pub(super) fn prove(
    subject: &SubjectKey,
    published: &Published,
    signers: &KnownSigners,
) -> Result<Result<Document, Unproven>, Missing> {
    let mut document = match published.unambiguous_document() {
        Ok(document) if document.id.key() == *subject && published.key() == subject => document,
        Ok(_) => return Ok(Err(Unproven::OtherDid)),
        Err(flaw) => return Ok(Err(flaw.into())),
    };
    if subject.is_address() {
        let proved = prove_address(&document);
        // Only a name has controllers. Neither the node nor an SDK lets any sign for an address.
        document.controllers.clear();
        return Ok(proved.map(|()| document));
    }
    let proofs = match document.proofs() {
        Ok(proofs) => proofs,
        Err(flaw) => return Ok(Err(flaw.into())),
    };
    let proved = Quorum::of(&document).require(&proofs, || document.signed_texts(), signers)?;
    Ok(proved.map(|()| document))
}

pub fn prove_address(document: &Document) -> Result<(), Unproven> {
    let key = document.default_key().and_then(|key| key.public()).ok_or(Unproven::NoDefaultKey)?;
    let texts = document.signed_texts();
    let proofs = document.proofs()?;
    let is_signed = proofs.iter().take(MAX_PROOFS_TRIED).any(|proof| verifies(key, proof, &texts));
    if is_signed { Ok(()) } else { Err(Unproven::NotSignedByDefaultKey) }
}

/// A name's controllers, and how many of them must sign.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Quorum {
    pub controllers: BTreeSet<SubjectKey>,
    needed: Result<usize, &'static str>,
}

impl Quorum {
    pub const NOBODY: Self = Self { controllers: BTreeSet::new(), needed: Err("a name needs one") };

    pub fn of(document: &Document) -> Self {
        if document.controllers.is_empty() {
            return Self::NOBODY;
        }
        Self { controllers: document.controller_keys(), needed: document.quorum() }
    }

    /// Requires that enough controllers have signed one of `texts`.
    pub fn require(
        &self,
        proofs: &[Proof],
        texts: impl FnOnce() -> Vec<String>,
        signers: &KnownSigners,
    ) -> Result<Result<(), Unproven>, Missing> {
        let needed = match self.needed {
            Ok(needed) => needed,
            Err(cause) => return Ok(Err(Unproven::Controllers(cause))),
        };
        let found = count_signers(self.controllers.clone(), proofs, texts, signers)?;
        Ok(if found < needed { Err(Unproven::TooFewProofs { needed, found }) } else { Ok(()) })
    }
}

/// How many of the `candidates` have a first proof that verifies with their default key.
pub(super) fn count_signers(
    mut candidates: BTreeSet<SubjectKey>,
    proofs: &[Proof],
    texts: impl FnOnce() -> Vec<String>,
    signers: &KnownSigners,
) -> Result<usize, Missing> {
    let (addresses, proofs): (Vec<_>, Vec<_>) = proofs
        .iter()
        .filter_map(|proof| Some((candidates.take(&proof.key.did().key())?, proof)))
        .unzip();
    if proofs.is_empty() {
        return Ok(0);
    }
    let (keys, texts) = (signers.default_keys(&addresses)?, texts());
    let signed = keys.into_iter().zip(proofs);
    Ok(signed.filter(|(key, proof)| key.is_some_and(|key| verifies(key, proof, &texts))).count())
}

/// Whether `proof` is `key`'s signature of one of `texts`, whatever id it gives the key.
fn verifies(key: PublicKey, proof: &Proof, texts: &[String]) -> bool {
    proof.kind == KEY_TYPE
        && texts.iter().any(|text| key.verifies(text.as_bytes(), &proof.signature))
}
