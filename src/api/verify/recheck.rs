//! `POST /v1/verdicts/recheck`. Its body is an earlier verdict, whose other members are ignored.

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::Response;

use super::refusal;
use crate::api::context::HttpContext;
use crate::api::error::CONFLICT;
use crate::api::fields::{Field, Object};
use crate::api::{body, uri};
use crate::did::Did;
use crate::resolver::verification::recheck;
use crate::verify::{
    Account, EarlierCredential, EarlierSignatory, EarlierVerdict, MAX_CREDENTIALS,
};

pub(in crate::api) async fn handle(context: HttpContext, request: Request) -> Response {
    let work = async {
        let body = uri::allow_only(request.uri(), &[]).and(body::read(request).await)?;
        match &recheck(&context.resolver, &body::read_object(&body, verdict)?).await?[..] {
            [] => Ok(r#"{"holds":true}"#.into()),
            faults => Err(refusal::no_longer_holds(faults)),
        }
    };
    let outcome = context.within_deadline(work).await;
    // Counted with the logins, since each metric name is billed.
    context.reply("logins", StatusCode::OK, outcome)
}

fn verdict(body: &Object<'_>) -> Option<EarlierVerdict> {
    let holder = signatory(body);
    let listed = body.optional("credentials").and_then(|field| field.list(MAX_CREDENTIALS));
    let credentials = listed.into_iter().flatten().filter_map(credential).collect();
    Some(EarlierVerdict { holder: holder?, credentials })
}

fn signatory(object: &Object<'_>) -> Option<EarlierSignatory> {
    let account = object.required("account").and_then(|field| field.parse());
    let key = object.required("key").and_then(|field| field.parse());
    let public_key = object.optional("publicKey").and_then(|field| field.string());
    Some(EarlierSignatory { account: account?, key, public_key })
}

fn credential(field: Field<'_>) -> Option<EarlierCredential> {
    let credential = field.object()?;
    let id = credential.required("id").and_then(|field| field.parse());
    let expires = credential.optional("expirationDate").and_then(|field| field.parse());
    let did: Did = credential.required("issuer")?.parse()?;
    let issuer = match credential.optional("signer") {
        Some(field) => signatory(&field.object()?)?,
        // As in `issuers`, a bare name means its first creation.
        None => {
            let account = Account { did: did.clone(), recreation: None };
            EarlierSignatory { account, key: None, public_key: None }
        }
    };
    if issuer.account.did != did {
        return credential.field.refuse(CONFLICT, "has a `signer` that is not its `issuer`");
    }
    Some(EarlierCredential { id: id?, issuer, expires })
}
