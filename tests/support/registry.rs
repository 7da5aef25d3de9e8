//! The node's own `did_*` methods, with their faults. `recorded_node.rs` holds them to a real node's.

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use elastos_did_resolver::internals::{PublicKey, Time};
use serde_json::{Value, json};

use super::chain::Mined;

const PREFIX: &str = "did:elastos:";

/// Accepted ID transactions, newest first.
pub struct Registry(Vec<Filed>);

struct Filed {
    /// As the transaction spells it.
    id: String,
    key: String,
    kind: String,
    /// Null unless it is plain JSON.
    payload: Value,
    served: Value,
}

impl Registry {
    /// Takes transactions in the chain's order, each with its time.
    pub fn of<'a>(mined: impl Iterator<Item = (&'a Mined, i64)>) -> Self {
        let mut registry = Self(Vec::new());
        for (mined, time) in mined.filter(|(mined, _)| mined.has_succeeded) {
            let Some(log) = &mined.did_log else { continue };
            let Some(operation) = operation_in(log) else { continue };
            let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
            let (id, kind) = (text(&log["did"]), text(&operation["header"]["operation"]));
            let bytes =
                BASE64_URL_SAFE_NO_PAD.decode(text(&operation["payload"])).unwrap_or_default();
            let payload: Value = serde_json::from_slice(&bytes).unwrap_or_default();
            let key = match kind.as_str() {
                "create" | "update" | "transfer" if belongs_to_address(&payload, &id) => id.clone(),
                "create" | "update" | "transfer" => id.to_lowercase(),
                _ => registry.key_of(&id).unwrap_or_else(|| id.clone()),
            };
            let served = json!({"txid": mined.hash[2..], "timestamp": Time::from_seconds(time), "operation": operation});
            registry.0.insert(0, Filed { id, key, kind, payload, served });
        }
        registry
    }

    pub fn answer(&self, method: &str, params: &Value) -> Option<Result<Value, &'static str>> {
        let text = |name| params[name].as_str().unwrap_or_default();
        Some(match method {
            "did_resolveDID" => Ok(self.resolve_did(text("did"), params["all"] == true)),
            "did_resolveCredential" => Ok(self.resolve_credential(text("id"), text("issuer"))),
            "did_listCredentials" => self.list_credentials(text("did"), params),
            _ => return None,
        })
    }

    fn filed(&self, key: &str, kinds: &[&str]) -> Vec<&Filed> {
        self.0.iter().filter(|each| each.key == key && kinds.contains(&&*each.kind)).collect()
    }

    fn documents(&self, key: &str) -> Vec<&Filed> {
        self.filed(key, &["create", "update", "transfer"])
    }

    /// The exact text first, then its lower case. `None` if the DID is unknown.
    fn key_of(&self, id: &str) -> Option<String> {
        let (did, fragment) = id.split_at(id.find('#').unwrap_or(id.len()));
        let did = format!("{PREFIX}{}", did.trim_start_matches(PREFIX));
        let spellings = [did.clone(), did.to_lowercase()];
        spellings.into_iter().find(|key| !self.documents(key).is_empty()).map(|key| key + fragment)
    }

    fn resolve_did(&self, did: &str, all: bool) -> Value {
        let Some(key) = self.key_of(did) else { return json!({"did": did, "status": 3}) };
        let mut documents = self.documents(&key);
        documents.truncate(if all { usize::MAX } else { 1 });
        let deactivation = self.filed(&key, &["deactivate"]).first().copied();
        json!({
            "did": documents.last().unwrap().id,
            "status": if deactivation.is_some() { 2 } else { 0 },
            "transaction": Value::from_iter(deactivation.iter().chain(&documents).map(|each| each.served.clone())),
        })
    }

    fn speaks_for(&self, revoker: &str, party: &str) -> bool {
        let document = self.key_of(party).map(|key| &self.documents(&key)[0].payload);
        let is_listed =
            |list: &Value| list.as_array().is_some_and(|all| all.contains(&json!(revoker)));
        let controllers = document.map(|document| &document["controller"]);
        revoker == party || controllers.is_some_and(|it| it == revoker || is_listed(it))
    }

    /// Lists every declaration, and no revocation before the newest that the node honours.
    fn resolve_credential(&self, id: &str, named_issuer: &str) -> Value {
        let history =
            self.key_of(id).map(|key| self.filed(&key, &["declare", "revoke"])).unwrap_or_default();
        let Some(oldest) = history.last() else { return json!({"id": id, "status": 3}) };
        let declaration = history.iter().rfind(|each| each.kind == "declare");
        let issuer = declaration.and_then(|each| each.payload["issuer"].as_str());
        let parties = Vec::from_iter(oldest.id.split('#').take(1).chain(issuer));
        let (mut listed, mut is_revoked, mut by_named) = (Vec::new(), false, None);
        for each in &history {
            let key = each.served["operation"]["proof"]["verificationMethod"].as_str().unwrap();
            let revoker = key.split('#').next().unwrap();
            if each.kind == "declare" {
                listed.push(&each.served);
            } else if !is_revoked {
                is_revoked = parties.iter().any(|party| self.speaks_for(revoker, party));
                listed.extend((is_revoked || named_issuer.is_empty()).then_some(&each.served));
                let is_named = !named_issuer.is_empty() && self.speaks_for(revoker, named_issuer);
                by_named = by_named.or(is_named.then_some(&each.served));
            }
        }
        listed.extend(by_named.filter(|_| !is_revoked));
        let status = if is_revoked || declaration.is_none() { 2 } else { 0 };
        let mut result = json!({"id": oldest.id, "status": status});
        if !listed.is_empty() {
            result["transaction"] = json!(listed);
        }
        result
    }

    fn list_credentials(&self, did: &str, params: &Value) -> Result<Value, &'static str> {
        let key = self.key_of(did).ok_or("did is not exist")?;
        let number = |name| params[name].as_u64().unwrap_or(0) as usize;
        let limit = if number("limit") == 0 { 128 } else { number("limit").min(256) };
        let id_belongs_to_subject = |each: &&Filed| {
            let owner = each.payload["credentialSubject"]["id"].as_str().unwrap_or_default();
            each.kind == "declare" && self.key_of(owner).as_ref() == Some(&key)
        };
        let ids = self.0.iter().filter(id_belongs_to_subject).skip(number("skip")).take(limit);
        let ids = Vec::from_iter(ids.map(|each| &each.id));
        Ok(json!({"did": key, "credentials": (!ids.is_empty()).then_some(ids)}))
    }
}

/// With a controller, a document is an address's only if it lists that address's key.
fn belongs_to_address(document: &Value, did: &str) -> bool {
    let keys = document["publicKey"].as_array().into_iter().flatten();
    let mut keys = keys.filter_map(|key| PublicKey::from_base58(key["publicKeyBase58"].as_str()?));
    document["controller"].is_null() || keys.any(|key| did.ends_with(&key.address()))
}

fn operation_in(log: &Value) -> Option<Value> {
    let data = BASE64_STANDARD.decode(log["data"].as_str()?).ok()?;
    let mut unread = &data[..];
    let mut next = || {
        let width = match *unread.first()? {
            0xfd => 2,
            0xfe => 4,
            _ => 0,
        };
        let prefix = unread.split_off(..=width)?;
        let digits = if width == 0 { prefix } else { &prefix[1..] };
        let length = digits.iter().rev().fold(0, |sum, byte| sum << 8 | usize::from(*byte));
        Some(String::from_utf8_lossy(unread.split_off(..length)?).into_owned())
    };
    let mut header = json!({"specification": next()?, "operation": next()?});
    match header["operation"].as_str()? {
        "update" => header["previousTxid"] = json!(next()?),
        "transfer" => header["ticket"] = json!(next()?),
        _ => {}
    }
    let payload = next()?;
    let mut proof = json!({"type": next()?, "verificationMethod": next()?, "signature": next()?});
    proof.as_object_mut()?.retain(|name, value| name != "type" || value != "");
    Some(json!({"header": header, "payload": payload, "proof": proof}))
}
