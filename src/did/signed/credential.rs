//! Verifiable credentials.

use super::proof::{Proof, STANDARD_NAMES};
use crate::did::encoding::members::{self, Malformed, Members, TimeText, sorted_texts};
use crate::did::encoding::payload::Payload;
use crate::did::encoding::shape::CREDENTIAL;
use crate::did::{Did, DidUrl, Json, Time, to_nfc};

#[derive(Debug, Clone)]
pub struct Credential {
    pub id: DidUrl,
    pub types: Vec<String>,
    pub issuer: Did,
    /// Whom the claims are about.
    pub owner: Did,
    pub proof: Proof,
    context: Option<Json>,
    issued: Option<TimeText>,
    expires: Option<TimeText>,
    subject: Json,
}

impl Credential {
    /// `enclosing` is the DID of the document that holds the credential, and the default subject.
    pub fn read(json: &Json, enclosing: Option<&Did>) -> Result<Self, Malformed> {
        CREDENTIAL.require_exact_names(json)?;
        let credential = Members::of(json)?;
        let (owner, subject) = credential.required("credentialSubject", |subject| {
            let named = Members::of(subject)?.optional("id", members::did)?;
            let owner = named.or_else(|| enclosing.cloned());
            Ok((owner.ok_or_else(|| Malformed::new("id", "is required"))?, subject))
        })?;
        let issuer = credential.optional("issuer", members::did)?.unwrap_or_else(|| owner.clone());
        let read_proof = |proof| Proof::read(proof, STANDARD_NAMES, Some(&issuer), None);
        Ok(Self {
            id: credential.required("id", members::url(Some(&owner)))?,
            types: credential.list("type", members::string)?,
            proof: credential.required("proof", read_proof)?,
            context: credential.get("@context").cloned(),
            issued: credential.optional("issuanceDate", members::time)?,
            expires: credential.optional("expirationDate", members::time)?,
            subject: Json::object([("id", Some(Json::text(&owner)))]).with_rest_of(subject),
            issuer,
            owner,
        })
    }

    /// The credential in the payload of a declaration by `owner`.
    pub fn from_declaration(payload: &str, owner: &Did) -> Result<Self, Malformed> {
        Self::read(&Payload::decode(payload, &CREDENTIAL)?.json, Some(owner))
    }

    pub fn issued(&self) -> Option<Time> {
        self.issued.as_ref().map(|parsed| parsed.time)
    }

    pub fn expires(&self) -> Option<Time> {
        self.expires.as_ref().map(|parsed| parsed.time)
    }

    /// No SDK signs such a time, but JavaScript writes one for a date that it has parsed.
    pub fn has_fractional_time(&self) -> bool {
        self.issued.iter().chain(&self.expires).any(|time| time.text.contains('.'))
    }

    pub fn claim(&self, name: &str) -> Option<&Json> {
        self.subject.get(name)
    }

    /// In NFC, since the proof covers that form and a holder can present any other.
    pub fn signed_types(&self) -> impl Iterator<Item = String> {
        self.types.iter().map(|name| to_nfc(name))
    }

    /// The subject's members other than `id`, in NFC as the types are.
    pub fn signed_claims(&self) -> Json {
        let claims = self.subject.members().iter().filter(|(name, _)| name != "id");
        Json::Object(claims.cloned().collect()).into_nfc()
    }

    /// The names of those of [`Credential::signed_claims`] that are not null.
    pub fn claim_names(&self) -> impl Iterator<Item = String> {
        let claims = self.subject.members().iter();
        let given = claims.filter(|(name, value)| name != "id" && *value != Json::Null);
        given.map(|(name, _)| to_nfc(name))
    }

    /// Wallets also know a type as `CONTEXT#Name`, where `CONTEXT` is one of the credential's own.
    pub fn has_type(&self, name: &str) -> bool {
        let lists = |name: &str| self.signed_types().any(|listed| listed == name);
        let contexts = || self.context.iter().flat_map(Json::items).filter_map(Json::as_str);
        let has_context = |context: &str| contexts().any(|it| to_nfc(it) == context);
        lists(name)
            || name
                .rsplit_once('#')
                .is_some_and(|(context, name)| has_context(context) && lists(name))
    }

    /// The texts that the proof may have signed, the likeliest first.
    pub fn signed_texts(&self) -> impl Iterator<Item = String> + use<> {
        self.with_proof(None).in_signing_orders().map(|form| form.to_normal_text())
    }

    pub(in crate::did) fn node_signed_text(&self) -> String {
        crate::did::encoding::json::escape_like_go(&self.with_proof(None).to_string())
    }

    pub fn normal_form(&self) -> Json {
        self.with_proof(Some(&self.proof))
    }

    fn with_proof(&self, proof: Option<&Proof>) -> Json {
        Json::object([
            ("@context", self.context.clone()),
            ("id", Some(Json::text(&self.id))),
            ("type", Json::list(sorted_texts(&self.types))),
            ("issuer", Some(Json::text(&self.issuer))),
            ("issuanceDate", self.issued.as_ref().map(TimeText::to_json)),
            ("expirationDate", self.expires.as_ref().map(TimeText::to_json)),
            ("credentialSubject", Some(self.subject.clone())),
            ("proof", proof.map(Proof::normal_form)),
        ])
    }
}
