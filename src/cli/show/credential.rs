//! A credential: what it says, where it is published, and whether it holds.

use anyhow::Result;

use super::history;
use super::identity::Identity;
use crate::api::Evidence;
use crate::cli::client::{Client, ServedTransaction, Verdict};
use crate::cli::report::object;
use crate::did::{Credential, Did, DidStatus, DidUrl, Json, OperationKind};

const REVOKED: u8 = 2;
const EXPIRY_CODES: [&str; 3] = ["CREDENTIAL_EXPIRED", "HOLDER_EXPIRED", "ISSUER_EXPIRED"];

#[derive(Clone, Copy, PartialEq, Eq, derive_more::Display)]
#[display(rename_all = "lowercase")]
enum Status {
    Valid,
    Revoked,
    Expired,
    #[display("not valid")]
    NotValid,
    /// It is not published, and no revocation counts.
    Unknown,
    #[display("not checked")]
    NotChecked,
}

pub(super) struct ShownCredential {
    id: DidUrl,
    /// `None` unless it is published and can be read.
    content: Option<Credential>,
    is_embedded: bool,
    history: Vec<ServedTransaction>,
    status: Status,
    /// Why it is not valid.
    reasons: Vec<String>,
}

impl ShownCredential {
    /// As a credential of `owner`, whose document may hold it as `embedded`.
    pub async fn fetch(
        client: &Client,
        owner: &Did,
        id: &DidUrl,
        embedded: Option<&Credential>,
        named_issuer: Option<&Did>,
    ) -> Result<Self> {
        let mut record = client.credential(id, embedded.map(|it| &it.issuer)).await?;
        // Anyone can revoke any id, so the user's word counts only where the chain names no issuer.
        let mut caveat = None;
        if let Some(issuer) =
            named_issuer.filter(|_| embedded.is_none() && record.transaction.is_empty())
        {
            record = client.credential(id, Some(issuer)).await?;
            caveat =
                Some(format!("this holds only if {issuer} did issue it; the chain does not say"));
        }
        let declared = declaration(&record.transaction)
            .map(|it| Credential::from_declaration(&it.operation.payload, id.did()));
        let content = embedded.cloned().map(Ok).or(declared);
        let (status, reasons) = match &content {
            _ if record.status == REVOKED => (Status::Revoked, Vec::from_iter(caveat)),
            None => (Status::Unknown, Vec::new()),
            Some(Err(flaw)) => (Status::NotValid, vec![format!("it cannot be read: {flaw}")]),
            // A genuine credential can be copied into anyone's document.
            Some(Ok(content)) if content.owner != *owner => {
                (Status::NotValid, vec![format!("it was issued to {}", content.owner)])
            }
            Some(Ok(content)) if named_issuer.is_some_and(|named| *named != content.issuer) => {
                (Status::NotValid, vec!["it is not from the DID that --issuer names".into()])
            }
            Some(Ok(content)) => verify(client, content).await?,
        };
        Ok(Self {
            id: id.clone(),
            content: content.and_then(Result::ok),
            is_embedded: embedded.is_some(),
            history: record.transaction,
            status,
            reasons,
        })
    }

    pub fn unchecked(id: &DidUrl, embedded: Option<&Credential>, error: &anyhow::Error) -> Self {
        Self {
            id: id.clone(),
            content: embedded.cloned(),
            is_embedded: embedded.is_some(),
            history: Vec::new(),
            status: Status::NotChecked,
            reasons: vec![error.to_string()],
        }
    }

    pub fn is_known(&self) -> bool {
        self.status != Status::Unknown
    }

    pub fn in_list(&self) -> Json {
        let id = ("id", Json::text(format_args!("#{}", self.id.fragment())));
        object([id].into_iter().chain(self.describe()))
    }

    pub async fn in_full(&self, client: &Client, owner: &Identity) -> Json {
        let id = self.id.to_string();
        let mut members = vec![("credential", Json::text(&id))];
        if owner.status() != DidStatus::Valid {
            members.push(("owner", Json::text(owner.status())));
        }
        members.extend(self.describe());
        members.push(("history", history::describe(client, &id, &self.history).await));
        object(members)
    }

    fn describe(&self) -> Vec<(&'static str, Json)> {
        let is_declared = declaration(&self.history).is_some();
        let places = [(self.is_embedded, "document"), (is_declared, "declaration")];
        let mut members = vec![
            ("status", Json::text(self.status)),
            ("reasons", Json::texts(&self.reasons)),
            ("published", Json::texts(places.iter().filter_map(|(is, place)| is.then_some(place)))),
        ];
        if let Some(content) = &self.content {
            let claims = content.normal_form().get("credentialSubject").cloned();
            members.extend([
                ("type", Json::texts(&content.types)),
                ("issuer", Json::text(&content.issuer)),
                ("expires", Json::text_or_null(content.expires())),
                ("claims", claims.unwrap_or(Json::Null)),
            ]);
        }
        members
    }
}

async fn verify(client: &Client, credential: &Credential) -> Result<(Status, Vec<String>)> {
    let request = object([("credential", Json::text(credential.normal_form()))]);
    Ok(match client.verify(Evidence::Credential, request.to_string()).await? {
        Verdict::Yes(_) => (Status::Valid, Vec::new()),
        Verdict::No(details) => {
            let is_only_expired =
                details.iter().all(|detail| EXPIRY_CODES.contains(&&*detail.code));
            let reasons = details.into_iter().map(|detail| detail.message).collect();
            (if is_only_expired { Status::Expired } else { Status::NotValid }, reasons)
        }
    })
}

fn declaration(history: &[ServedTransaction]) -> Option<&ServedTransaction> {
    history.iter().find(|each| each.operation.kind() == Some(OperationKind::Declare))
}
