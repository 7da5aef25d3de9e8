//! Gives a story real keys, and writes its moves as signed transactions.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::moves::{Credential, Did, Document, Move, Operation, PEOPLE, Signer, is_name};
use super::rights::Rights;
use crate::support::chain::Chain;
use crate::support::identity::{
    EPOCH, Identity, KEY_TYPE, encode, named, naming_key, ticket, time,
};

pub struct Cast(Vec<Identity>);

impl Cast {
    pub fn with_keys(count: usize) -> Self {
        Self((0..count).map(|_| Identity::generate()).collect())
    }

    pub fn did(&self, did: Did) -> String {
        if is_name(did) { format!("did:elastos:name{did}") } else { self.0[did].did.clone() }
    }

    pub fn account(&self, did: Did, rights: &Rights) -> String {
        let create = rights.recreated.get(&did).map(|time| format!(";{}", Self::txid(*time)));
        self.did(did) + &create.unwrap_or_default()
    }

    pub fn key_id(&self, Signer { did, key }: Signer) -> String {
        let fragment = if key < PEOPLE { "primary".into() } else { format!("device{key}") };
        format!("{}#{fragment}", self.did(did))
    }

    /// The same in a chain with the strangers' moves as in one without.
    pub fn txid(time: i64) -> String {
        format!("{time:064x}")
    }

    /// A name is spelled in several ways.
    pub fn token(&self, did: Did, signer: Signer) -> String {
        let spelling = self.did(did).replace(":name", [":name", ":Name", ":NAME"][signer.key % 3]);
        self.0[signer.key].token(json!({"kid": self.key_id(signer)}), json!({"iss": spelling}))
    }

    pub fn credential(&self, id: &Credential, content: &Credential) -> Value {
        let mut credential = json!({
            "id": self.credential_id(id), "type": ["Badge"], "issuer": self.did(content.issuer),
            "issuanceDate": time(content.issued), "expirationDate": "2099-01-01T00:00:00Z",
            "credentialSubject": {"id": self.did(content.subject), "mark": Self::mark(content)},
        });
        credential
            .as_object_mut()
            .unwrap()
            .retain(|name, _| content.has_expiry || name != "expirationDate");
        let signature = self.0[content.signer.key].sign(&credential.to_string());
        credential["proof"] = json!({"type": KEY_TYPE, "verificationMethod": self.key_id(content.signer), "signature": signature});
        credential
    }

    /// The one claim of a credential, which no other has.
    pub fn mark(credential: &Credential) -> String {
        format!("mark {}.", credential.number)
    }

    /// A token with a presentation, both signed for `holder` by the default key of `person`.
    pub fn login(&self, holder: Did, person: Did, credentials: &[Credential]) -> String {
        let mut shown = Vec::from_iter(credentials.iter().map(|it| self.credential(it, it)));
        shown.sort_by_key(|credential| credential["id"].as_str().map(str::to_owned));
        let (holder, person) = (self.did(holder), &self.0[person]);
        let presentation = person.present_as(&holder, &Vec::from_iter(&shown));
        person.token(
            json!({"kid": person.key_id()}),
            json!({"iss": holder, "presentation": presentation}),
        )
    }

    /// One block for each move, and a last one at `now`.
    pub fn chain(&self, moves: &[Move], now: i64) -> Chain {
        let (mut chain, mut newest) = (Chain::new(0), BTreeMap::new());
        for (number, made) in (1..).zip(moves) {
            let did = made.operation.document().map(|document| document.did);
            let previous = did.and_then(|did| newest.insert(did, Self::txid(made.time)));
            chain.set_time(number, EPOCH + made.time);
            chain.put_line(number, &self.transaction(made, &previous.unwrap_or_default()));
        }
        chain.set_head(chain.head() + 1);
        chain.set_time(chain.head(), EPOCH + now);
        chain
    }

    fn transaction(&self, made: &Move, previous: &str) -> Value {
        let signer = &self.0[made.signer.key];
        let (name, link, payload) = match &made.operation {
            Operation::Create(document) => ("create", String::new(), self.document(document)),
            Operation::Update(document) => ("update", previous.into(), self.document(document)),
            Operation::Transfer(document, by) => {
                let (did, to) = (self.did(document.did), &self.0[document.controllers[0]]);
                let ticket = ticket(&did, to, &json!({"txid": previous}), &self.people(by));
                ("transfer", ticket, self.document(document))
            }
            Operation::Deactivate(did) => ("deactivate", String::new(), self.did(*did)),
            Operation::Declare(id, content) => {
                ("declare", String::new(), encode(&self.credential(id, content)))
            }
            Operation::Revoke(id) => ("revoke", String::new(), self.credential_id(id)),
            Operation::Squat(id) => {
                let document = named(&self.credential_id(id), &[signer], json!({}), &[signer]);
                ("create", String::new(), encode(&document))
            }
        };
        let mut line = signer.transaction(made.time, name, &link, &payload);
        if made.is_borrowed {
            line = signer.under_specification("something else", line);
        }
        line["txid"] = json!(Self::txid(made.time));
        naming_key(&self.key_id(made.signer), line)
    }

    fn document(&self, Document { did, controllers, devices, expires }: &Document) -> String {
        let keys = devices.iter().copied().chain((!is_name(*did)).then_some(*did));
        let listed = Vec::from_iter(keys.map(|key| {
            json!({"id": self.key_id(Signer { did: *did, key }), "publicKeyBase58": self.0[key].base58})
        }));
        let ids = Vec::from_iter(listed.iter().map(|key| &key["id"]));
        let mut members =
            json!({"publicKey": listed, "authentication": ids, "expires": time(*expires)});
        if controllers.len() > 1 {
            members["multisig"] = json!("2:2");
        }
        let people = self.people(controllers);
        encode(&match is_name(*did) {
            true => named(&self.did(*did), &people, members, &people),
            false => self.0[*did].document(members),
        })
    }

    fn credential_id(&self, id: &Credential) -> String {
        format!("{}#urn:c{}", self.did(id.subject), id.number)
    }

    fn people(&self, people: &[Did]) -> Vec<&Identity> {
        people.iter().map(|person| &self.0[*person]).collect()
    }
}
