//! DID documents, with their omitted defaults filled in.

use std::collections::BTreeSet;

use super::proof::{DOCUMENT_NAMES, KEY_TYPE, Proof};
use crate::did::encoding::json;
use crate::did::encoding::members::{self, Malformed, Members, TimeText, sorted_by, sorted_texts};
use crate::did::{Credential, Did, DidUrl, Json, PublicKey, SubjectKey, Time};

#[derive(Debug, Clone)]
pub struct Document {
    pub id: Did,
    pub controllers: Vec<Did>,
    pub multisig: Option<String>,
    pub keys: Vec<Key>,
    pub authentication: Vec<DidUrl>,
    pub authorization: Vec<DidUrl>,
    pub services: Vec<Service>,
    /// Credentials and proofs are parsed from here on demand, as the chain holds malformed ones.
    source: Json,
    default_key: Option<usize>,
    /// The first malformed key, reference or service. Such a document works but has no normal form.
    defect: Option<Malformed>,
}

#[derive(Debug, Clone)]
pub struct Key {
    pub id: DidUrl,
    pub controller: Did,
    pub base58: String,
    kind: String,
}

#[derive(Debug, Clone)]
pub struct Service {
    pub id: DidUrl,
    /// With an absolute id, and the members in normal order.
    pub normal_form: Json,
}

impl Document {
    pub fn read(source: Json) -> Result<Self, Malformed> {
        let document = Members::of(&source)?;
        let id = document.required("id", members::did)?;
        let mut defect = None;
        let mut keys = document.valid_items("publicKey", |key| Key::read(key, &id), &mut defect);
        let [authentication, authorization] = ["authentication", "authorization"].map(|name| {
            let reference = |entry: &Json| match entry {
                Json::Object(_) => {
                    let key = Key::read(entry, &id)?;
                    keys.push(key.clone());
                    Ok(key.id)
                }
                _ => members::url(Some(&id))(entry),
            };
            document.valid_items(name, reference, &mut defect)
        });
        let services =
            document.valid_items("service", |json| Service::read(json, &id), &mut defect);
        Ok(Self {
            controllers: document.list("controller", members::did)?,
            multisig: document.optional("multisig", members::string)?,
            services,
            default_key: position_of_default(&id, &keys),
            id,
            keys,
            authentication,
            authorization,
            source,
            defect,
        })
    }

    /// The key that the DID is the address of.
    pub fn default_key(&self) -> Option<&Key> {
        self.keys.get(self.default_key?)
    }

    pub(in crate::did) fn default_key_named(&self, id: &DidUrl) -> Option<&Key> {
        self.default_key().filter(|key| key.id == *id)
    }

    pub fn key(&self, id: &DidUrl) -> Option<&Key> {
        self.keys.iter().find(|key| key.id == *id)
    }

    /// The default key need not be listed. A key that someone else controls, such as a recovery
    /// key, never authenticates. Nor does one whose id would pass it off as another DID's.
    pub fn authenticates_with(&self, key: &Key) -> bool {
        let is_default = self.default_key().is_some_and(|default| std::ptr::eq(default, key));
        *key.id.did() == self.id
            && (is_default || (key.controller == self.id && self.authentication.contains(&key.id)))
    }

    pub fn authentication_key(&self, id: &DidUrl) -> Option<&Key> {
        self.key(id).filter(|key| self.authenticates_with(key))
    }

    /// The document as far as it can be relied on. It no longer has the form that was signed.
    pub(in crate::did) fn without_keys(mut self, is_barred: impl Fn(&Key) -> bool) -> Self {
        self.keys.retain(|key| !is_barred(key));
        self.default_key = position_of_default(&self.id, &self.keys);
        self
    }

    pub fn expires(&self) -> Option<Time> {
        self.source.get("expires")?.as_str()?.parse().ok()
    }

    pub fn credentials(&self) -> Result<Vec<Credential>, Malformed> {
        let read = |credential| Credential::read(credential, Some(&self.id));
        Members::of(&self.source)?.list("verifiableCredential", read)
    }

    pub fn proofs(&self) -> Result<Vec<Proof>, Malformed> {
        let default_key = self.default_key().map(|key| &key.id);
        let read = |proof| Proof::read(proof, DOCUMENT_NAMES, Some(&self.id), default_key);
        Members::of(&self.source)?.list("proof", read)
    }

    /// How many of its controllers must sign: the `m` of `m:n`.
    pub(in crate::did) fn quorum(&self) -> Result<usize, &'static str> {
        let controllers = self.controllers.len();
        let Some(multisig) = &self.multisig else {
            return if controllers == 1 { Ok(1) } else { Err("several need a `multisig`") };
        };
        match multisig.split_once(':').map(|(m, n)| (m.parse::<usize>(), n.parse::<usize>())) {
            Some((Ok(m), Ok(n))) if n == controllers && n > 1 && (1..=n).contains(&m) => Ok(m),
            _ => Err("`multisig` must be m:n, with n of them and 1 <= m <= n"),
        }
    }

    pub(in crate::did) fn controller_keys(&self) -> BTreeSet<SubjectKey> {
        self.controllers.iter().map(Did::key).collect()
    }

    /// The texts that a proof may have signed, the likeliest first. Each covers all that is read
    /// from the document. The SDKs list the default key under `authentication` before they sign,
    /// and other signers leave it implied. Tools that were made for the node sign the document as
    /// it is written, and some escape it as the node does.
    pub fn signed_texts(&self) -> Vec<String> {
        let forms = self.signed_forms().into_iter().flat_map(Json::in_signing_orders);
        let spellings = |plain: String| [json::to_nfc(&plain), json::escape_like_go(&plain), plain];
        distinct(forms.flat_map(|form| spellings(form.to_string())))
    }

    /// The subset of [`Document::signed_texts`] that the node would verify.
    pub(in crate::did) fn node_signed_texts(&self) -> Vec<String> {
        distinct(self.signed_forms().iter().map(|form| json::escape_like_go(&form.to_string())))
    }

    fn signed_forms(&self) -> Vec<Json> {
        let with_default = self.authentication_with_default();
        let mut forms = Vec::from_iter(self.unsigned(&with_default).ok());
        if with_default != self.authentication {
            forms.extend(self.unsigned(&self.authentication).ok());
        }
        let as_written = self.source.members().iter().filter(|(name, _)| name != "proof");
        forms.push(Json::Object(as_written.cloned().collect()));
        forms
    }

    /// Refuses a document with a part that no SDK could read.
    pub(in crate::did) fn require_well_formed(&self) -> Result<(), Malformed> {
        self.defect.clone().map_or_else(|| self.credentials().map(drop), Err)
    }

    fn authentication_with_default(&self) -> Vec<DidUrl> {
        let implied = self.default_key().filter(|key| !self.authentication.contains(&key.id));
        self.authentication.iter().chain(implied.map(|key| &key.id)).cloned().collect()
    }

    fn unsigned(&self, authentication: &[DidUrl]) -> Result<Json, Malformed> {
        if let Some(defect) = &self.defect {
            return Err(defect.clone());
        }
        let document = Members::of(&self.source)?;
        let keys = sorted_by(&self.keys, |key| &key.id);
        let services = sorted_by(&self.services, |service| &service.id);
        let services = services.into_iter().map(|service| service.normal_form.clone());
        let credentials = sorted_by(self.credentials()?, |credential| credential.id.clone());
        let expires = document.optional("expires", members::time)?;
        Ok(Json::object([
            ("@context", document.get("@context").cloned()),
            ("id", Some(Json::text(&self.id))),
            ("controller", Json::one_or_list(sorted_texts(&self.controllers))),
            ("multisig", self.multisig.as_ref().map(Json::text)),
            ("publicKey", Json::list(keys.into_iter().map(Key::normal_form))),
            ("authentication", Json::list(sorted_texts(authentication))),
            ("authorization", Json::list(sorted_texts(&self.authorization))),
            ("verifiableCredential", Json::list(credentials.iter().map(Credential::normal_form))),
            ("service", Json::list(services)),
            ("expires", expires.as_ref().map(TimeText::to_json)),
        ]))
    }
}

fn distinct(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut distinct = Vec::new();
    for text in texts {
        if !distinct.contains(&text) {
            distinct.push(text);
        }
    }
    distinct
}

fn position_of_default(did: &Did, keys: &[Key]) -> Option<usize> {
    let derives_did = |public: PublicKey| did.is_address() && public.address() == did.specific_id();
    keys.iter().position(|key| key.controller == *did && key.public().is_some_and(derives_did))
}

impl Key {
    fn read(json: &Json, document: &Did) -> Result<Self, Malformed> {
        let key = Members::of(json)?;
        Ok(Self {
            id: key.required("id", members::url(Some(document)))?,
            kind: key.optional("type", members::string)?.unwrap_or_else(|| KEY_TYPE.into()),
            controller: key.optional("controller", members::did)?.unwrap_or(document.clone()),
            base58: key.required("publicKeyBase58", members::string)?,
        })
    }

    /// `None` if the document holds something other than a P-256 key here.
    pub fn public(&self) -> Option<PublicKey> {
        if self.kind == KEY_TYPE { PublicKey::from_base58(&self.base58) } else { None }
    }

    pub fn verifies(&self, message: &str, signature: &str) -> bool {
        self.public().is_some_and(|key| key.verifies(message.as_bytes(), signature))
    }

    fn normal_form(&self) -> Json {
        Json::object([
            ("id", Some(Json::text(&self.id))),
            ("type", Some(Json::text(&self.kind))),
            ("controller", Some(Json::text(&self.controller))),
            ("publicKeyBase58", Some(Json::text(&self.base58))),
        ])
    }
}

impl Service {
    fn read(json: &Json, document: &Did) -> Result<Self, Malformed> {
        let id = Members::of(json)?.required("id", members::url(Some(document)))?;
        let known = Json::object([
            ("id", Some(Json::text(&id))),
            ("type", json.get("type").cloned()),
            ("serviceEndpoint", json.get("serviceEndpoint").cloned()),
        ]);
        Ok(Self { id, normal_form: known.with_rest_of(json) })
    }
}
