//! Makes and signs documents, credentials and transactions. It writes the normal form by hand, so
//! that the product's own normalizer is not its judge.

use std::sync::atomic::{AtomicU64, Ordering};

use aws_lc_rs::encoding::{AsBigEndian, EcPublicKeyCompressedBin};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use elastos_did_resolver::internals::{PublicKey, Time};
use serde_json::{Value, json};

pub const KEY_TYPE: &str = "ECDSAsecp256r1";
pub const EXPIRES: &str = "2031-01-01T00:00:00Z";
/// 2026-01-01T00:00:00Z
pub const EPOCH: i64 = 1_767_225_600;
/// In 2100, which no test reaches.
const TOKEN_EXPIRES: i64 = 4_102_444_800;

/// The time that many seconds into 2026.
pub fn time(second: i64) -> String {
    Time::from_seconds(EPOCH + second).to_string()
}

pub struct Identity {
    pub did: String,
    pub base58: String,
    pair: EcdsaKeyPair,
}

impl Identity {
    pub fn generate() -> Self {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
        let point: EcPublicKeyCompressedBin<'_> = pair.public_key().as_be_bytes().unwrap();
        let base58 = bs58::encode(point.as_ref()).into_string();
        let did = format!("did:elastos:{}", PublicKey::from_base58(&base58).unwrap().address());
        Self { did, base58, pair }
    }

    pub fn key_id(&self) -> String {
        format!("{}#primary", self.did)
    }

    pub fn sign(&self, text: &str) -> String {
        BASE64.encode(self.pair.sign(&SystemRandom::new(), text.as_bytes()).unwrap())
    }

    fn proof(&self, text: &str) -> Value {
        json!({"type": KEY_TYPE, "verificationMethod": self.key_id(), "signature": self.sign(text)})
    }

    pub fn key(&self, id: &str) -> Value {
        json!({"id": id, "type": KEY_TYPE, "controller": self.did, "publicKeyBase58": self.base58})
    }

    /// `members` replace or join the usual ones.
    pub fn document(&self, members: Value) -> Value {
        let usual = json!({"id": self.did, "publicKey": [self.key(&self.key_id())], "authentication": [self.key_id()]});
        signed_document(usual, members, &[self])
    }

    /// The members of a document of `did` in which each of `devices` authenticates, as `#NAME`.
    pub fn with_devices(&self, did: &str, devices: &[(&str, &Self)]) -> Value {
        let device = |(name, device): &(&str, &Self)| json!({"id": format!("{did}#{name}"), "publicKeyBase58": device.base58});
        let default = (did == self.did).then(|| self.key(&self.key_id()));
        let keys = Vec::from_iter(devices.iter().map(device).chain(default));
        json!({"authentication": Vec::from_iter(keys.iter().map(|key| &key["id"])), "publicKey": keys})
    }

    pub fn services(&self, types: &[&str]) -> Value {
        let service = |(at, name)| json!({"id": format!("{}#s{at:03}", self.did), "type": name, "serviceEndpoint": "https://example.com/vault"});
        types.iter().enumerate().map(service).collect()
    }

    /// A credential that this identity signs for `issuer`, which is itself or a name it controls.
    pub fn issue_as(&self, issuer: &str, id: &str, kind: &str, claims: Value) -> Value {
        let mut subject = json!({"id": id.split('#').next()});
        let mut claims = claims.as_object().unwrap().clone();
        claims.sort_keys();
        subject.as_object_mut().unwrap().extend(claims);
        let mut credential = json!({
            "id": id, "type": [kind], "issuer": issuer, "issuanceDate": time(0),
            "expirationDate": EXPIRES, "credentialSubject": subject,
        });
        credential["proof"] = self.proof(&credential.to_string());
        credential
    }

    pub fn issue(&self, id: &str, claims: Value) -> Value {
        self.issue_as(&self.did, id, "ProfileCredential", claims)
    }

    /// Signs a credential afresh, as it is written, without one of its members.
    pub fn reissue_without(&self, member: &str, credential: &Value) -> Value {
        let mut credential = credential.clone();
        credential.as_object_mut().unwrap().retain(|name, _| name != member && name != "proof");
        credential["proof"] = self.proof(&credential.to_string());
        credential
    }

    /// For the realm `realm` and the nonce `nonce`. Give the credentials in order of id.
    pub fn present_as(&self, holder: &str, credentials: &[&Value]) -> Value {
        self.present_for(holder, credentials, "realm", "nonce")
    }

    pub fn present_for(
        &self,
        holder: &str,
        credentials: &[&Value],
        realm: &str,
        nonce: &str,
    ) -> Value {
        let mut presentation = json!({
            "type": "VerifiablePresentation", "holder": holder, "created": time(0), "verifiableCredential": credentials,
        });
        presentation["proof"] = self.proof(&format!("{presentation}{realm}{nonce}"));
        presentation["proof"]["realm"] = json!(realm);
        presentation["proof"]["nonce"] = json!(nonce);
        presentation
    }

    /// `header` joins `alg`, and `claims` join `iss` and `exp`, or replace them.
    pub fn token(&self, header: Value, claims: Value) -> String {
        let part = |mut usual: Value, more: Value| {
            usual.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
            encode(&usual)
        };
        let text = [
            part(json!({"alg": "ES256"}), header),
            part(json!({"iss": self.did, "exp": TOKEN_EXPIRES}), claims),
        ]
        .join(".");
        format!("{text}.{}", self.sign(&text))
    }

    /// A ledger line with a fresh txid. `link` is the previous txid or the ticket.
    pub fn transaction(&self, second: i64, operation: &str, link: &str, payload: &str) -> Value {
        static COUNT: AtomicU64 = AtomicU64::new(1);
        let specification = match operation {
            "declare" | "revoke" => "elastos/credential/1.0",
            _ => "elastos/did/1.0",
        };
        let mut header = json!({"specification": specification, "operation": operation});
        match operation {
            "update" => header["previousTxid"] = json!(link),
            "transfer" => header["ticket"] = json!(link),
            _ => {}
        }
        let proof = self.proof(&[specification, operation, link, payload].concat());
        // Scrambled, so that no test passes because txids happen to sort in time's order.
        let txid = COUNT.fetch_add(1, Ordering::Relaxed).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        json!({
            "txid": format!("{txid:016x}").repeat(4),
            "timestamp": time(second),
            "operation": {"header": header, "payload": payload, "proof": proof},
        })
    }

    /// Signs one of this identity's ledger lines again, with another `specification`.
    pub fn under_specification(&self, specification: &str, mut line: Value) -> Value {
        let operation = &mut line["operation"];
        operation["header"]["specification"] = json!(specification);
        let parts =
            operation["header"].as_object().unwrap().values().chain([&operation["payload"]]);
        let text = String::from_iter(parts.filter_map(Value::as_str));
        operation["proof"]["signature"] = json!(self.sign(&text));
        line
    }

    pub fn create(&self, second: i64, document: &Value) -> Value {
        self.transaction(second, "create", "", &encode(document))
    }

    pub fn create_with(&self, second: i64, services: &[&str]) -> Value {
        self.create(second, &self.document(json!({"service": self.services(services)})))
    }

    /// A document whose operation has about that many bytes.
    pub fn document_of(&self, bytes: usize) -> Value {
        let mut services = self.services(&["Picture"]);
        services[0]["serviceEndpoint"] = json!(format!("data:,{}", "x".repeat(bytes * 3 / 4)));
        self.document(json!({"service": services}))
    }

    pub fn update(&self, second: i64, previous: &Value, document: &Value) -> Value {
        self.transaction(second, "update", previous["txid"].as_str().unwrap(), &encode(document))
    }

    pub fn update_with(&self, second: i64, previous: &Value, services: &[&str]) -> Value {
        self.update(second, previous, &self.document(json!({"service": self.services(services)})))
    }

    pub fn deactivate(&self, second: i64, did: &str) -> Value {
        self.transaction(second, "deactivate", "", did)
    }

    pub fn declare(&self, second: i64, credential: &Value) -> Value {
        self.transaction(second, "declare", "", &encode(credential))
    }

    pub fn revoke(&self, second: i64, id: &str) -> Value {
        self.transaction(second, "revoke", "", id)
    }
}

/// The ledger line, saying that another key signed it.
pub fn naming_key(key_id: &str, mut line: Value) -> Value {
    line["operation"]["proof"]["verificationMethod"] = json!(key_id);
    line
}

pub fn encode(value: &Value) -> String {
    BASE64.encode(value.to_string())
}

/// The document of a customized DID.
pub fn named(did: &str, controllers: &[&Identity], members: Value, signers: &[&Identity]) -> Value {
    let mut controllers: Vec<_> =
        controllers.iter().map(|controller| json!(controller.did)).collect();
    controllers.sort_by_key(Value::to_string);
    signed_document(json!({"id": did, "controller": one_or_list(controllers)}), members, signers)
}

pub fn ticket(did: &str, to: &Identity, previous: &Value, signers: &[&Identity]) -> String {
    let mut ticket = json!({"id": did, "to": to.did, "txid": previous["txid"]});
    ticket["proof"] =
        one_or_list(signers.iter().map(|signer| signer.proof(&ticket.to_string())).collect());
    encode(&ticket)
}

fn signed_document(usual: Value, members: Value, signers: &[&Identity]) -> Value {
    let order = "id controller multisig publicKey authentication authorization verifiableCredential service expires";
    let mut document = json!({});
    for name in order.split(' ') {
        let value = members.get(name).or(usual.get(name)).cloned();
        let value = value.or((name == "expires").then(|| json!(EXPIRES)));
        if let Some(value) = value.filter(|value| *value != json!([])) {
            document[name] = value;
        }
    }
    let proof = |signer: &&Identity| {
        let signature = signer.sign(&document.to_string());
        json!({"type": KEY_TYPE, "created": time(0), "creator": signer.key_id(), "signatureValue": signature})
    };
    document["proof"] = one_or_list(signers.iter().map(proof).collect());
    document
}

fn one_or_list(mut items: Vec<Value>) -> Value {
    if items.len() == 1 { items.remove(0) } else { items.into() }
}
