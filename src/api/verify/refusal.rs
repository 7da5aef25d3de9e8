//! The code and path of each cause of a failed verification.

use super::Evidence;
use crate::api::error::{ApiError, Detail, ErrorKind};
use crate::did::{DidStatus, SignatureFault, Token, excerpt};
use crate::verify::{Cause, Fault, Place, Selector, Shortfall};

/// The error codes and member paths that differ between a presentation, a credential and a token.
struct CodesAndPaths {
    /// For a signer that is unknown, expired and deactivated.
    signer_codes: [&'static str; 3],
    bad_signature: &'static str,
    bad_key: &'static str,
    signer: &'static str,
    signature: &'static str,
    key: &'static str,
}

const PRESENTATION: CodesAndPaths = CodesAndPaths {
    signer_codes: ["HOLDER_NOT_FOUND", "HOLDER_EXPIRED", "HOLDER_DEACTIVATED"],
    bad_signature: "PRESENTATION_SIGNATURE_INVALID",
    bad_key: "PRESENTATION_KEY_NOT_AUTHORIZED",
    signer: ".holder",
    signature: ".proof.signature",
    key: ".proof.verificationMethod",
};

const CREDENTIAL: CodesAndPaths = CodesAndPaths {
    signer_codes: ["ISSUER_NOT_FOUND", "ISSUER_EXPIRED", "ISSUER_DEACTIVATED"],
    bad_signature: "CREDENTIAL_SIGNATURE_INVALID",
    bad_key: "CREDENTIAL_KEY_NOT_AUTHORIZED",
    signer: ".issuer",
    ..PRESENTATION
};

const TOKEN: CodesAndPaths = CodesAndPaths {
    bad_signature: "TOKEN_SIGNATURE_INVALID",
    bad_key: "TOKEN_KEY_NOT_AUTHORIZED",
    signer: ".iss",
    signature: "",
    key: ".header.kid",
    ..PRESENTATION
};

const EARLIER_HOLDER: CodesAndPaths =
    CodesAndPaths { signer: "account", key: "key", ..PRESENTATION };
const EARLIER_CREDENTIAL: CodesAndPaths = CodesAndPaths { key: ".signer.key", ..CREDENTIAL };

pub(in crate::api) fn to_error(evidence: Evidence, faults: &[Fault]) -> ApiError {
    let summary = format!("The {} did not verify.", evidence.name());
    listing(&summary, faults, evidence == Evidence::Token)
}

pub(super) fn no_longer_holds(faults: &[Fault]) -> ApiError {
    listing("The verdict no longer holds.", faults, false)
}

fn listing(summary: &str, faults: &[Fault], has_token: bool) -> ApiError {
    let message = format!("{summary} `details` lists every cause.");
    let details = faults.iter().map(|fault| detail(fault, has_token)).collect();
    ApiError { details, ..ApiError::new(ErrorKind::Unverified, message) }
}

fn detail(Fault { place, cause }: &Fault, has_token: bool) -> Detail {
    let presentation = if has_token { "token.presentation" } else { "presentation" };
    let (base, names) = match place {
        Place::Token => ("token".into(), TOKEN),
        Place::Presentation => (presentation.into(), PRESENTATION),
        Place::Credential(Some(at)) => {
            (format!("{presentation}.verifiableCredential[{at}]"), CREDENTIAL)
        }
        Place::Credential(None) => ("credential".into(), CREDENTIAL),
        Place::HolderDocument => ("holderDocument".into(), PRESENTATION),
        Place::Request => ("verificationRequest".into(), PRESENTATION),
        Place::Issuers => ("requestedClaims.issuers".into(), PRESENTATION),
        Place::Statement(at) => (format!("requestedClaims.statements[{at}]"), PRESENTATION),
        Place::Requirement(at) => (format!("requestedClaims.credentials[{at}]"), PRESENTATION),
        Place::EarlierHolder => (String::new(), EARLIER_HOLDER),
        Place::EarlierCredential(at) => (format!("credentials[{at}]"), EARLIER_CREDENTIAL),
    };
    let (code, member, message) = describe(cause, *place, &names);
    Detail::new(code, &(base + member), message)
}

/// The code, the member at fault, and the message.
#[rustfmt::skip]
fn describe(cause: &Cause, place: Place, names: &CodesAndPaths) -> (&'static str, &'static str, String) {
    let is_token = place == Place::Token;
    match cause {
        Cause::SignerNotValid { did, status, is_controller } => {
            let [unknown, expired, deactivated] = names.signer_codes;
            let (code, state) = match status {
                DidStatus::Expired => (expired, "has expired"),
                DidStatus::Deactivated => (deactivated, "is deactivated"),
                DidStatus::Unknown | DidStatus::Valid => (unknown, "does not exist"),
            };
            let role = if *is_controller { "its controller " } else { "" };
            (code, names.signer, format!("{role}{did} {state}"))
        }
        Cause::Unproven { did, cause } if place == Place::HolderDocument => ("HOLDER_DOCUMENT_INVALID", "", format!("it cannot stand for {did}: {cause}")),
        Cause::Unproven { did, cause } => (names.bad_key, names.key, format!("{did} authenticates nobody: {cause}")),
        Cause::Signature(fault @ SignatureFault::Invalid(_)) => (names.bad_signature, names.signature, fault.to_string()),
        Cause::Signature(fault) => (names.bad_key, names.key, fault.to_string()),
        Cause::TimesRewritten => (names.bad_signature, names.signature, "the signature does not match, and `issuanceDate` or `expirationDate` has a fraction of a second, as in `.000Z`; the signature covers a time's text, so it must not be parsed and written again".into()),
        Cause::KeyReplaced => (names.bad_key, names.key, "the key that signed has been replaced by another with the same id".into()),
        Cause::OtherAccount(now) => ("ACCOUNT_CHANGED", names.signer, format!("the name's account is now {now}; it changes when a name lapses and is created again")),
        Cause::Algorithm => ("TOKEN_ALGORITHM_NOT_ALLOWED", ".header.alg", format!("only {} is allowed", Token::ALGORITHM)),
        Cause::Expired if is_token => ("TOKEN_EXPIRED", ".exp", "the token has expired".into()),
        Cause::Expired => ("CREDENTIAL_EXPIRED", ".expirationDate", "the credential has expired".into()),
        Cause::SubjectExpired => ("CREDENTIAL_EXPIRED", ".expirationDate", "the credential has no expiry of its own, and its subject's document has expired".into()),
        Cause::NoExpiry => ("TOKEN_HAS_NO_EXPIRY", ".exp", "the token has no `exp`, so a copy of it would work for ever; `allowNoExpiry` accepts that".into()),
        Cause::NotYetValid if is_token => ("TOKEN_NOT_YET_VALID", ".nbf", "the token is not valid yet".into()),
        Cause::NotYetValid => ("CREDENTIAL_NOT_YET_VALID", ".issuanceDate", "the credential is dated in the future".into()),
        Cause::NotHolders if is_token => ("TOKEN_HOLDER_MISMATCH", ".presentation.holder", "the presentation is not that of the token's `iss`".into()),
        Cause::NotHolders if matches!(place, Place::EarlierCredential(_)) => ("CREDENTIAL_HOLDER_MISMATCH", ".id", "the credential is not the account's".into()),
        Cause::NotHolders => ("CREDENTIAL_HOLDER_MISMATCH", ".credentialSubject.id", "the credential is not the holder's".into()),
        Cause::EarlierHolders => ("CREDENTIAL_HOLDER_MISMATCH", ".credentialSubject.id", "the credential was issued before this name lapsed and was created again".into()),
        Cause::Audience { is_expected: false, .. } => ("AUDIENCE_MISMATCH", ".aud", "the token has an audience; say in `audience` who you are".into()),
        Cause::Audience { has_audience: false, .. } => ("AUDIENCE_MISMATCH", ".aud", "the token has no audience, and the request names one".into()),
        Cause::Audience { .. } => ("AUDIENCE_MISMATCH", ".aud", "the token is for another audience".into()),
        Cause::NoPresentation => ("TOKEN_HAS_NO_PRESENTATION", ".presentation", "the request asks for a presentation, and the token has none".into()),
        Cause::Revoked => ("CREDENTIAL_REVOKED", "", "the credential is revoked".into()),
        Cause::NotRevocable => ("CREDENTIAL_NOT_REVOCABLE", "", "the chain may refuse its issuer's revocation; the holder needs a credential with a new id".into()),
        Cause::RealmDiffers { presented, requested } => {
            let [presented, requested] = [presented, requested].map(|realm| excerpt(realm));
            ("REALM_MISMATCH", ".realm", format!("the presentation is for the realm `{presented}`, not `{requested}`"))
        }
        Cause::NonceDiffers => ("NONCE_MISMATCH", ".nonce", "the presentation has another nonce".into()),
        Cause::NotAnchored => ("VERIFIABLE_REQUEST_ANCHOR_MISMATCH", ".transactionRef", "that canonical block has no such transaction of the holder or of a presented credential".into()),
        Cause::NoneFromIssuers => ("REQUIREMENT_NOT_MET", "", "no credential is from a named issuer".into()),
        Cause::StatementNotMet => ("STATEMENT_NOT_MET", "", "no credential from a named issuer meets it".into()),
        Cause::RequirementNotMet { selector, shortfall } => ("REQUIREMENT_NOT_MET", "", why_not_met(selector, shortfall)),
    }
}

fn why_not_met(selector: &Selector, shortfall: &Shortfall) -> String {
    let wanted = match selector {
        Selector::Type(name) => format!("of the type `{}`", excerpt(name)),
        Selector::Fragment(fragment) => format!("with the fragment `{}`", excerpt(fragment)),
    };
    match shortfall {
        Shortfall::NotPresented => format!("no credential {wanted} was presented"),
        Shortfall::OtherIssuer(account) => {
            let issuer = excerpt(account.did.as_str());
            let taken = account
                .recreation
                .as_ref()
                .map(|txid| format!(";{txid}, who took the name after it lapsed"));
            let taken = taken.unwrap_or_default();
            format!("the credential {wanted} is from {issuer}{taken}, not from a named issuer")
        }
        Shortfall::MissingClaim(name) => {
            format!("the credential {wanted} lacks the claim `{}`", excerpt(name))
        }
    }
}
