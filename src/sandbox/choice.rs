//! Which credentials the test wallet shows for a request.

use std::collections::HashSet;

use crate::did::Credential;
use crate::login::{Claim, ClaimDescription, CredentialRequest, query};

/// The earlier of `held` are preferred.
pub(super) fn choose<'a>(
    request: &CredentialRequest,
    held: &[&'a Credential],
) -> Vec<&'a Credential> {
    let chosen = Vec::from_iter(request.claims.iter().flat_map(|choice| choose_for(choice, held)));
    held.iter().copied().filter(|held| chosen.iter().any(|it| it.id == held.id)).collect()
}

/// The first credentials that each pass a test which none before them has passed.
fn choose_for<'a>(choice: &ClaimDescription, held: &[&'a Credential]) -> Vec<&'a Credential> {
    let mut passed = HashSet::new();
    let adds_something = |credential: &&Credential| {
        let before = passed.len();
        passed.extend(choice.claims.iter().flat_map(|claim| passed_tests(claim, credential)));
        passed.len() > before
    };
    held.iter().copied().filter(adds_something).take(choice.max).collect()
}

/// It runs no JSONPath. It writes each test that the credential would pass, in our form and in the
/// connectivity SDK's, and looks for that text in the query.
fn passed_tests(Claim { query, issuers }: &Claim, credential: &Credential) -> Vec<String> {
    if issuers.as_ref().is_some_and(|issuers| !issuers.contains(&credential.issuer.to_string())) {
        return Vec::new();
    }
    let fragment = credential.id.fragment();
    let mut tests = vec![
        query::ANY_CREDENTIAL.into(),
        query::by_fragment(fragment),
        format!("@.id.match(/#{fragment}$/)"),
    ];
    for name in credential.signed_types().map(|name| query::string(&name)) {
        tests.extend([format!("@.type[0]=={name}"), format!("@.type.indexOf({name})")]);
    }
    tests.extend(credential.claim_names().map(|name| query::has_claim(&name)));
    tests.retain(|test| query.contains(test));
    tests
}
