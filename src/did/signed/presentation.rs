//! Verifiable presentations.

use super::proof::{Proof, STANDARD_NAMES};
use crate::did::encoding::members::{self, Malformed, Members, TimeText, sorted_by, sorted_texts};
use crate::did::encoding::shape::PRESENTATION;
use crate::did::{Credential, Did, DidUrl, Json};

#[derive(Debug, Clone)]
pub struct Presentation {
    pub holder: Did,
    /// In the order they were presented.
    pub credentials: Vec<Credential>,
    pub proof: Proof,
    pub realm: String,
    pub nonce: String,
    context: Option<Json>,
    id: Option<DidUrl>,
    types: Vec<String>,
    /// The first SDKs wrote no `holder`, and so signed none.
    names_holder: bool,
    created: TimeText,
}

impl Presentation {
    pub fn read(json: &Json) -> Result<Self, Malformed> {
        PRESENTATION.require_exact_names(json)?;
        let presentation = Members::of(json)?;
        let named = presentation.optional("holder", members::did)?;
        let (proof, realm, nonce) = presentation.required("proof", |json| {
            let text = |name| Members::of(json)?.required(name, members::string);
            let proof = Proof::read(json, STANDARD_NAMES, named.as_ref(), None)?;
            Ok((proof, text("realm")?, text("nonce")?))
        })?;
        let holder = named.clone().unwrap_or_else(|| proof.key.did().clone());
        let credentials = presentation
            .list("verifiableCredential", |each| Credential::read(&*each.unquoted()?, None))?;
        let ids = credentials.iter().map(|credential| &credential.id);
        members::require_distinct("verifiableCredential", ids)?;
        Ok(Self {
            context: presentation.get("@context").cloned(),
            id: presentation.optional("id", members::url(Some(&holder)))?,
            types: presentation.list("type", members::string)?,
            names_holder: named.is_some(),
            created: presentation.required("created", members::time)?,
            holder,
            credentials,
            proof,
            realm,
            nonce,
        })
    }

    /// The texts that the proof may have signed, the likeliest first. The C SDK leaves `created`
    /// unsigned, and nothing here relies on it. It does not sort the types either.
    pub fn signed_texts(&self) -> impl Iterator<Item = String> {
        let usual = (Some(&self.created), Vec::from_iter(sorted_texts(&self.types)));
        let of_the_c_sdk = (None, Vec::from_iter(self.types.iter().map(Json::text)));
        [usual, of_the_c_sdk]
            .into_iter()
            .flat_map(|(created, types)| self.unsigned(created, types).in_signing_orders())
            .map(|form| [form.to_normal_text().as_str(), &self.realm, &self.nonce].concat())
    }

    fn unsigned(&self, created: Option<&TimeText>, types: Vec<Json>) -> Json {
        let credentials = sorted_by(&self.credentials, |credential| &credential.id);
        let credentials = credentials.into_iter().map(Credential::normal_form).collect();
        Json::object([
            ("@context", self.context.clone()),
            ("id", self.id.as_ref().map(Json::text)),
            ("type", Json::one_or_list(types)),
            ("holder", self.names_holder.then(|| Json::text(&self.holder))),
            ("created", created.map(TimeText::to_json)),
            ("verifiableCredential", Some(Json::Array(credentials))),
        ])
    }
}
