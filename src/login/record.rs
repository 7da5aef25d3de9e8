//! What is stored of one login: nothing until it has a reply, and all of that encrypted.

use super::{LoginId, cipher};
use crate::resolver::AnswerSource;
use crate::store::{KeptReply, LoginItems, Store, StoreError, StoredLogin};
use crate::util::json::to_json;

/// A collected login must be remembered until every process's clock says that it has expired.
const CLOCK_MARGIN_SECONDS: i64 = 60;
/// Bounds what one request costs, however many replies a stranger has sent.
const KEPT_REPLIES_PER_READ: i32 = 32;

type Result<T> = std::result::Result<T, StoreError>;

pub struct LoginState {
    pub status: LoginStatus,
    /// Whether a reply has ever come while no source could answer.
    pub has_kept: bool,
}

pub enum LoginStatus {
    Pending { last_refusal: Option<String> },
    Answered(Verdict),
    Collected,
}

/// A yes, until the app collects it.
pub struct Verdict {
    pub json: String,
    /// For the headers that tell the app whether the facts were stale.
    pub source: Option<AnswerSource>,
}

pub struct LoginRecord {
    id: LoginId,
    items: LoginItems,
}

impl LoginRecord {
    pub fn new(store: &Store, id: LoginId) -> Self {
        Self { items: store.login(id.nonce(), id.expires.seconds() + CLOCK_MARGIN_SECONDS), id }
    }

    pub async fn read(&self) -> Result<LoginState> {
        let StoredLogin { is_answered, verdict, refusal, has_kept } = self.items.read().await?;
        let status = match verdict {
            Some(verdict) => LoginStatus::Answered(self.decrypt_verdict(&verdict)?),
            None if is_answered => LoginStatus::Collected,
            None => LoginStatus::Pending {
                last_refusal: refusal.map(|refusal| self.decrypt_text(&refusal)).transpose()?,
            },
        };
        Ok(LoginState { status, has_kept })
    }

    pub async fn note_refusal(&self, refusal: &str) -> Result<()> {
        self.items.note_refusal(self.encrypt(refusal.as_bytes())?).await
    }

    /// True for only one request.
    pub async fn answer(&self, Verdict { json, source }: &Verdict) -> Result<bool> {
        self.items.answer(self.encrypt(format!("{}\n{json}", to_json(source)).as_bytes())?).await
    }

    /// Deletes the verdict. True for only one request.
    pub async fn collect(&self) -> Result<bool> {
        self.items.collect().await
    }

    pub async fn keep(&self, reply: &[u8]) -> Result<()> {
        self.items.keep(self.encrypt(reply)?).await
    }

    /// The oldest kept replies.
    pub async fn kept(&self) -> Result<Vec<KeptReply>> {
        let mut replies = self.items.kept(KEPT_REPLIES_PER_READ).await?;
        for reply in &mut replies {
            reply.body = self.decrypt(&reply.body)?;
        }
        Ok(replies)
    }

    pub async fn discard(&self, replies: Vec<&KeptReply>) -> Result<()> {
        self.items.discard(replies).await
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

    fn decrypt_verdict(&self, encrypted: &[u8]) -> Result<Verdict> {
        let text = self.decrypt_text(encrypted)?;
        let (source, json) = text.split_once('\n').ok_or(StoreError::UnreadableLogin)?;
        let source = serde_json::from_str(source).map_err(|_| StoreError::UnreadableLogin)?;
        Ok(Verdict { json: json.into(), source })
    }
}
