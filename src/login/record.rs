//! What is stored of one login: nothing until it has a reply, and all of that encrypted.

use super::{LoginId, cipher};
use crate::store::{LoginItem, Store, StoreError, StoredLogin};

/// A collected login must be remembered until every process's clock says that it has expired.
const CLOCK_MARGIN_SECONDS: i64 = 60;
const MAX_KEPT_REPLIES: usize = 4;

type Result<T> = std::result::Result<T, StoreError>;

pub enum LoginState {
    Pending(PendingLogin),
    Answered { verdict: String },
    Collected,
}

pub struct PendingLogin {
    /// Why the last reply was refused.
    pub refusal: Option<String>,
    /// The replies that came while no source could answer, oldest first.
    pub kept: Vec<KeptReply>,
}

impl PendingLogin {
    pub fn has_room(&self) -> bool {
        self.kept.len() < MAX_KEPT_REPLIES
    }
}

pub struct KeptReply {
    pub body: Vec<u8>,
    position: usize,
    encrypted: Vec<u8>,
}

/// Each write gives false if the login's state no longer allows it.
pub struct LoginRecord {
    id: LoginId,
    item: LoginItem,
}

impl LoginRecord {
    pub fn new(store: &Store, id: LoginId) -> Self {
        Self { item: store.login(id.nonce(), id.expires.seconds() + CLOCK_MARGIN_SECONDS), id }
    }

    pub async fn read(&self) -> Result<LoginState> {
        Ok(match self.item.read().await? {
            StoredLogin::Pending { refusal, kept } => {
                let open = |(position, encrypted): (usize, Vec<u8>)| {
                    Ok(KeptReply { body: self.decrypt(&encrypted)?, position, encrypted })
                };
                LoginState::Pending(PendingLogin {
                    refusal: refusal.map(|refusal| self.decrypt_text(&refusal)).transpose()?,
                    kept: kept.into_iter().enumerate().map(open).collect::<Result<_>>()?,
                })
            }
            StoredLogin::Answered { verdict } => {
                LoginState::Answered { verdict: self.decrypt_text(&verdict)? }
            }
            StoredLogin::Collected => LoginState::Collected,
        })
    }

    pub async fn note_refusal(&self, refusal: &str) -> Result<bool> {
        self.item.note_refusal(self.encrypt(refusal.as_bytes())?).await
    }

    pub async fn keep(&self, reply: &[u8]) -> Result<bool> {
        self.item.keep(self.encrypt(reply)?, MAX_KEPT_REPLIES).await
    }

    /// Later replies move up, so discard the newest first.
    pub async fn discard(&self, reply: &KeptReply) -> Result<bool> {
        self.item.discard(reply.position, reply.encrypted.clone()).await
    }

    /// True for only one caller.
    pub async fn answer(&self, verdict: &str) -> Result<bool> {
        self.item.answer(self.encrypt(verdict.as_bytes())?).await
    }

    /// Deletes the verdict. True for only one caller.
    pub async fn collect(&self) -> Result<bool> {
        self.item.collect().await
    }

    fn encrypt(&self, plain: &[u8]) -> Result<Vec<u8>> {
        cipher::encrypt(&self.id, plain).ok_or(StoreError::UnreadableLogin)
    }

    fn decrypt(&self, encrypted: &[u8]) -> Result<Vec<u8>> {
        cipher::decrypt(&self.id, encrypted).ok_or(StoreError::UnreadableLogin)
    }

    fn decrypt_text(&self, encrypted: &[u8]) -> Result<String> {
        String::from_utf8(self.decrypt(encrypted)?).map_err(|_| StoreError::UnreadableLogin)
    }
}
