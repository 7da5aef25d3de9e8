//! A yes holds nothing from an issuer that the app did not accept, and all from one that it did.

use std::collections::BTreeSet;

use serde_json::json;

use super::cast::Cast;
use super::moves::{Credential, DIDS, PEOPLE};
use super::story::Story;
use crate::support::world::World;

/// Each holder shows all its `verified` credentials to apps that accept one issuer each.
pub async fn check(
    world: &World,
    story: &Story,
    cast: &Cast,
    verified: &[Credential],
) -> Result<(), String> {
    let rights = &story.rights;
    for holder in (0..DIDS).filter(|did| !rights.is_disturbed(*did)) {
        let shown = Vec::from_iter(verified.iter().copied().filter(|it| it.subject == holder));
        let mut signers = rights.signers(holder).into_iter();
        let signer =
            signers.find(|it| it.key < PEOPLE && rights.may_log_in(holder, *it, story.now));
        let Some(signer) = signer else { continue };
        let token = cast.login(holder, signer.did, &shown);
        let spellings = |it: &Credential| [cast.did(it.issuer), cast.account(it.issuer, rights)];
        for accepted in BTreeSet::from_iter(shown.iter().flat_map(spellings)) {
            let requirement = json!({"type": "Badge", "issuers": [accepted], "optional": true});
            let body = json!({
                "token": token,
                "verificationRequest": {"realm": "realm", "nonce": "nonce"},
                "requestedClaims": {"credentials": [requirement]},
            });
            let answer = world.post("/v1/tokens/verify", body).await.json.to_string();
            let is_wrong = |it: &&Credential| {
                answer.contains(&Cast::mark(it)) != (cast.account(it.issuer, rights) == accepted)
            };
            if let Some(wrong) = shown.iter().find(is_wrong) {
                return Err(format!(
                    "a yes holds only what {accepted} issued: {wrong:?} in {answer}"
                ));
            }
        }
    }
    Ok(())
}
