//! Reads what it takes to foresee how the node treats a credential. Strangers decide how much
//! that is, so a limit gives no error here: it leaves us unable to tell.

use std::collections::BTreeSet;

use crate::did::{NodeView, NodeViews, SubjectKey, Transaction};
use crate::resolver::budget::{ReadBudget, limit_parties};
use crate::resolver::view::History;
use crate::resolver::{Result, Unavailable, View, Wanted};

/// All the credentials of a request share its limits.
pub(super) struct NodeViewLookup<'a> {
    view: &'a View,
    views: NodeViews,
    budget: ReadBudget,
}

impl<'a> NodeViewLookup<'a> {
    pub fn new(view: &'a View) -> Self {
        Self { view, views: NodeViews::new(), budget: ReadBudget::default() }
    }

    /// Oldest first, or `None` past the limit.
    pub async fn transactions(
        &mut self,
        history: &History<'_>,
    ) -> Result<Option<Vec<Transaction>>> {
        let (mut unread, mut transactions) = (history.oldest_first()?, Vec::new());
        while let Some(transaction) = unread.next().await? {
            if self.budget.spend(transaction.operation.signed_text().len()).is_err() {
                return Ok(None);
            }
            transactions.push(transaction);
        }
        Ok(Some(transactions))
    }

    /// Views of as many of `dids` as the limits allow, to be read beside `credential`'s history.
    pub async fn views(
        &mut self,
        dids: &BTreeSet<SubjectKey>,
        credential: &History<'_>,
    ) -> Result<&NodeViews> {
        let missing = Vec::from_iter(dids.iter().filter(|did| !self.views.contains_key(did)));
        if missing.is_empty() || limit_parties(self.views.len() + missing.len()).is_err() {
            return Ok(&self.views);
        }
        let subjects = missing.iter().flat_map(|did| [Some((*did).clone()), did.lookalike()]);
        self.view.load(subjects.flatten().map(|it| (it, Wanted::Whole)).collect()).await;
        for did in missing {
            let lookalike = match did.lookalike() {
                Some(name) => self.read(&name, credential).await?,
                None => Some(Vec::new()),
            };
            let Some((own, lookalike)) = self.read(did, credential).await?.zip(lookalike) else {
                break;
            };
            self.views.insert(did.clone(), NodeView::of(&own, &lookalike));
        }
        Ok(&self.views)
    }

    async fn read(
        &mut self,
        did: &SubjectKey,
        credential: &History<'_>,
    ) -> Result<Option<Vec<Transaction>>> {
        let history = self.view.history(did).await?;
        if credential.is_from_node() && !history.is_all_that_a_node_lists() {
            return Err(Unavailable::NodeMayHideRevocation.into());
        }
        self.transactions(&history).await
    }
}
