//! What people can publish, apart from how it is written and signed.

/// Each person has an address, and a DID's number below `PEOPLE` is that person's. Names follow.
pub const PEOPLE: usize = 4;
pub const DIDS: usize = PEOPLE + 2;
pub const DAY: i64 = 86_400;
/// How long the chain keeps an expired name for its owners.
pub const GRACE: i64 = 365 * DAY;

pub type Did = usize;
/// A key's number below `PEOPLE` is that person's default key. Devices' keys follow.
pub type Key = usize;

pub fn is_name(did: Did) -> bool {
    did >= PEOPLE
}

/// It carries the proof of its address's default key, or those of all its controllers.
#[derive(Debug, Clone, PartialEq)]
pub struct Document {
    pub did: Did,
    pub controllers: Vec<Did>,
    pub devices: Vec<Key>,
    pub expires: i64,
}

/// A key, and the DID that it is said to belong to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Signer {
    pub did: Did,
    pub key: Key,
}

/// Its id is that of `subject`'s credential with this `number`.
#[derive(Debug, Clone, Copy)]
pub struct Credential {
    pub number: usize,
    pub subject: Did,
    pub issuer: Did,
    pub signer: Signer,
    pub issued: i64,
    pub has_expiry: bool,
}

#[derive(Debug, Clone)]
pub enum Operation {
    Create(Document),
    Update(Document),
    /// With a ticket that these people have signed.
    Transfer(Document, Vec<Did>),
    Deactivate(Did),
    /// Declares, under the id of the first, a credential of the second's.
    Declare(Credential, Credential),
    Revoke(Credential),
    /// Creates a name that is spelled like the credential's id.
    Squat(Credential),
}

#[derive(Debug, Clone)]
pub struct Move {
    pub time: i64,
    pub operation: Operation,
    pub signer: Signer,
    /// The signer meant to sign something else.
    pub is_borrowed: bool,
    /// Someone else has copied the document from the chain.
    pub is_replay: bool,
}

impl Operation {
    pub fn document(&self) -> Option<&Document> {
        match self {
            Self::Create(document) | Self::Update(document) | Self::Transfer(document, _) => {
                Some(document)
            }
            _ => None,
        }
    }
}

impl Signer {
    pub fn default_of(person: Did) -> Self {
        Self { did: person, key: person }
    }
}

/// Who can sign for `did`, if `newest` gives each DID's document.
pub fn signers<'a>(did: Did, newest: impl Fn(Did) -> Option<&'a Document>) -> Vec<Signer> {
    let controllers = newest(did).into_iter().flat_map(|document| &document.controllers);
    let documents = [did].into_iter().chain(controllers.copied()).filter_map(&newest);
    let own_keys = |Document { did, devices, .. }: &'a Document| {
        let keys = devices.iter().copied().chain((!is_name(*did)).then_some(*did));
        keys.map(|key| Signer { did: *did, key })
    };
    documents.flat_map(own_keys).collect()
}
