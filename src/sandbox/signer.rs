//! Signs what a wallet signs: documents, operations, credentials, presentations and tokens.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;

use super::WalletError;
use super::key::SigningKey;
use crate::did::{
    Credential, Did, DidUrl, Document, Header, Json, KEY_TYPE, Malformed, Operation, OperationKind,
    OperationProof, Presentation, Time, Token,
};

/// As long as the Essentials wallet's.
const TOKEN_LIFETIME_SECONDS: u64 = 86_400;

type Result<T> = std::result::Result<T, WalletError>;
type Member = (&'static str, Option<Json>);

/// `did` is the key's address, or a name which that address controls.
pub(super) struct Signer<'a> {
    pub did: &'a Did,
    pub key: &'a SigningKey,
    pub now: Time,
}

/// What a new credential says.
pub struct CredentialContent {
    /// By default, `credential-N` for the holder's Nth credential, or the next that is free.
    pub fragment: Option<String>,
    pub types: Vec<String>,
    /// An object with no `id`.
    pub claims: Json,
}

impl Signer<'_> {
    pub fn create(&self, expires: Time) -> Result<Operation> {
        let SigningKey { address, public_base58, .. } = self.key;
        let key = Json::object([
            text("id", self.key.id()),
            text("type", KEY_TYPE),
            text("controller", address),
            text("publicKeyBase58", public_base58),
        ]);
        let mut members = vec![text("id", self.did)];
        if self.did == address {
            members.push(("publicKey", Json::list([key])));
            members.push(("authentication", Json::list([Json::text(self.key.id())])));
        } else {
            members.push(text("controller", address));
        }
        members.push(text("expires", expires));
        let proof = [text("created", self.now), text("creator", self.key.id())];
        let document = self.with_proof(&members, &proof, "signatureValue", |draft| {
            Ok(Document::read(draft)?.signed_texts().into_iter().next())
        })?;
        self.operation(OperationKind::Create, "create", BASE64.encode(document.to_string()))
    }

    pub fn deactivate(&self) -> Result<Operation> {
        self.operation(OperationKind::Deactivate, "deactivate", self.did.to_string())
    }

    pub fn revoke(&self, credential: &DidUrl) -> Result<Operation> {
        self.operation(OperationKind::Revoke, "revoke", credential.to_string())
    }

    pub fn issue(
        &self,
        holder: &Did,
        fragment: &str,
        content: &CredentialContent,
        expires: Time,
    ) -> Result<Credential> {
        let claims = content.claims.members().iter().cloned();
        let subject = [("id".into(), Json::text(holder))].into_iter().chain(claims);
        let members = [
            text("id", format!("{holder}#{fragment}")),
            ("type", Json::list(content.types.iter().map(Json::text))),
            text("issuer", self.did),
            text("issuanceDate", self.now),
            text("expirationDate", expires),
            ("credentialSubject", Some(Json::Object(subject.collect()))),
        ];
        let proof = [text("created", self.now), text("verificationMethod", self.key.id())];
        let credential = self.with_proof(&members, &proof, "signature", |draft| {
            Ok(Credential::read(&draft, None)?.signed_texts().next())
        })?;
        Ok(Credential::read(&credential, None)?)
    }

    pub fn present(&self, credentials: &[&Credential], realm: &str, nonce: &str) -> Result<Json> {
        let credentials = credentials.iter().map(|credential| credential.normal_form()).collect();
        let members = [
            text("type", "VerifiablePresentation"),
            text("holder", self.did),
            text("created", self.now),
            ("verifiableCredential", Some(Json::Array(credentials))),
        ];
        let proof =
            [text("verificationMethod", self.key.id()), text("realm", realm), text("nonce", nonce)];
        self.with_proof(&members, &proof, "signature", |draft| {
            Ok(Presentation::read(&draft)?.signed_texts().next())
        })
    }

    /// With no `kid`, as the Essentials wallet signs.
    pub fn token(&self, claims: impl IntoIterator<Item = Member>) -> Result<String> {
        let seconds = |time: Time| Some(Json::Number(time.seconds().to_string()));
        let registered = [
            text("iss", self.did),
            ("iat", seconds(self.now)),
            ("exp", seconds(self.now.plus_seconds(TOKEN_LIFETIME_SECONDS))),
        ];
        let header = Json::object([text("alg", Token::ALGORITHM), text("typ", "JWT")]);
        let parts = [header, Json::object(registered.into_iter().chain(claims))];
        let signed = parts.map(|part| BASE64.encode(part.to_string())).join(".");
        Ok(format!("{signed}.{}", self.key.sign(&signed)?))
    }

    fn operation(&self, kind: OperationKind, name: &str, payload: String) -> Result<Operation> {
        let mut operation = Operation {
            header: Header {
                specification: kind.specification().into(),
                operation: name.into(),
                ..Header::default()
            },
            payload,
            proof: OperationProof {
                kind: Some(KEY_TYPE.into()),
                verification_method: self.key.id(),
                signature: String::new(),
            },
        };
        operation.proof.signature = self.key.sign(&operation.signed_text())?;
        Ok(operation)
    }

    /// `signed_text` gives the normal form of a draft whose proof has an empty signature.
    fn with_proof(
        &self,
        members: &[Member],
        proof: &[Member],
        signature_name: &'static str,
        signed_text: impl FnOnce(Json) -> std::result::Result<Option<String>, Malformed>,
    ) -> Result<Json> {
        let signed_with = |signature: &str| {
            let proof = [&[text("type", KEY_TYPE)], proof, &[text(signature_name, signature)]];
            Json::object([members, &[("proof", Some(Json::object(proof.concat())))]].concat())
        };
        let signed_text = signed_text(signed_with(""))?.unwrap_or_default();
        Ok(signed_with(&self.key.sign(&signed_text)?))
    }
}

pub(super) fn text(name: &'static str, value: impl ToString) -> Member {
    (name, Some(Json::text(value)))
}
