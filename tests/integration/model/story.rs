//! Makes random moves, and keeps those that the chain accepts.

use fastrand::Rng;

use super::chain_rules::ChainRules;
use super::moves::*;
use super::rights::Rights;

pub struct Story {
    random: Rng,
    pub now: i64,
    pub chain: ChainRules,
    pub rights: Rights,
    /// The accepted moves, without the strangers'.
    pub rightful: Vec<Move>,
    pub credentials: Vec<Credential>,
    pub key_count: usize,
    /// Most moves concern these DIDs, so that they meet.
    focus: [Did; 3],
}

impl Story {
    pub fn tell(seed: u64) -> Self {
        let (mut random, (chain, rights, rightful, credentials)) =
            (Rng::with_seed(seed), Default::default());
        let focus = [random.usize(..2), PEOPLE, random.usize(..DIDS)];
        let mut story =
            Self { random, now: 0, chain, rights, rightful, credentials, key_count: PEOPLE, focus };
        for did in 0..DIDS {
            story.attempt(|story| story.create(did));
        }
        for _ in 0..story.random.usize(15..45) {
            let did = story.pick(story.focus).unwrap();
            match story.random.u8(..30) {
                0..6 => story.attempt(|story| story.update(did)),
                6..10 => story.attempt(|story| story.replay(did)),
                10..13 => story.attempt(|story| story.seize(PEOPLE)),
                13 => story.attempt(|story| story.transfer(PEOPLE)),
                14..17 => story.wait_for_a_name(),
                17 => story.attempt(|story| story.deactivate()),
                18 => story.now += story.random.i64(0..300) * DAY,
                _ => story.contest_a_credential(did),
            }
        }
        for name in PEOPLE..DIDS {
            story.attempt(|story| story.revoke_as(name));
        }
        story.now += 10;
        story
    }

    /// Every key that any document has given a say over `did`.
    pub fn ever_listed(&self, did: Did) -> Vec<Signer> {
        let mut all = Vec::new();
        for document in self.chain.documents(did) {
            let controllers = document.controllers.iter().flat_map(|it| self.ever_listed(*it));
            let own = signers(did, |it| (it == did).then_some(document));
            for signer in own.into_iter().chain(controllers) {
                if !all.contains(&signer) {
                    all.push(signer);
                }
            }
        }
        all
    }

    /// Tries a few times, since the chain refuses many moves.
    fn attempt(&mut self, make: impl Fn(&mut Self) -> Option<Move>) {
        self.now += 10;
        let mut tries = (0..3).map(|_| make(self).filter(|made| self.chain.accepts(made)));
        if let Some(made) = tries.find_map(|made| made) {
            self.rightful.extend(self.rights.apply(&made).then(|| made.clone()));
            self.chain.accepted.push(made);
        }
    }

    /// Lets a name run out, if that takes only a few years, and has someone try to create it.
    fn wait_for_a_name(&mut self) {
        let name = self.pick([PEOPLE, PEOPLE, DIDS - 1]).unwrap();
        let Some(newest) = self.chain.newest(name) else { return };
        if newest.expires < self.now + GRACE {
            self.now = self.now.max(newest.expires + GRACE);
        }
        self.attempt(|story| {
            if story.random.u8(..4) == 0 { story.replay(name) } else { story.create(name) }
        });
    }

    /// A few moves on one credential, often a new one, with one outsider among those who make them.
    fn contest_a_credential(&mut self, issuer: Did) {
        if self.random.u8(..3) > 0 {
            self.issue(issuer);
        }
        let (Some(newest), other) = (self.credentials.last().copied(), self.random.usize(..PEOPLE))
        else {
            return;
        };
        let id = if self.random.u8(..4) == 0 {
            self.pick(self.credentials.clone()).unwrap()
        } else {
            newest
        };
        for step in 0..self.random.u8(..4) {
            match (step % 2, self.random.u8(..8)) {
                (_, 0) => {
                    self.attempt(|story| story.by(Signer::default_of(other), Operation::Squat(id)))
                }
                (1, 2..) | (0, 1) => self.attempt(|story| story.declare(id, other)),
                _ => self.attempt(|story| story.revoke(id, other, step == 0)),
            }
        }
    }

    fn pick<T>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        self.random.choice(Vec::from_iter(choices))
    }

    fn by(&self, signer: Signer, operation: Operation) -> Option<Move> {
        Some(Move { time: self.now, operation, signer, is_borrowed: false, is_replay: false })
    }

    fn new_document(&mut self, did: Did, controllers: Vec<Did>) -> Document {
        let devices = Vec::from_iter(self.key_count..self.key_count + self.random.usize(..2));
        self.key_count += devices.len();
        let is_short = self.random.u8(..if is_name(did) { 2 } else { 8 }) == 0;
        let expires = self.now + DAY * if is_short { self.random.i64(1..200) } else { 9000 } + 5;
        Document { did, controllers, devices, expires }
    }

    fn anyones_document(&mut self, did: Did) -> Document {
        let first = self.random.usize(..PEOPLE);
        let count = if is_name(did) { 1 + usize::from(self.random.u8(..4) == 0) } else { 0 };
        self.new_document(did, Vec::from_iter((first..PEOPLE).take(count)))
    }

    fn author(document: &Document) -> Signer {
        Signer::default_of(*document.controllers.first().unwrap_or(&document.did))
    }

    fn create(&mut self, did: Did) -> Option<Move> {
        let document = self.anyones_document(did);
        // An owner whose name has not lapsed has no reason to.
        let is_held =
            self.rights.document(did).is_some_and(|held| held.controllers == document.controllers);
        self.by(Self::author(&document), Operation::Create(document))
            .filter(|_| !is_held || self.rights.has_lapsed(did, self.now))
    }

    /// The owner keeps, withdraws, adds and brings back keys. A key that is new may sign, unless
    /// one is brought back, or a stranger has been at work.
    fn update(&mut self, did: Did) -> Option<Move> {
        let last = self.rights.document(did)?.clone();
        let mut next = self.new_document(did, last.controllers);
        let mut signers = self.rights.signers(did);
        if self.rights.is_disturbed(did) {
            signers = vec![Self::author(&next)];
        }
        let own = self.ever_listed(did).into_iter().filter(|it| it.did == did && it.key >= PEOPLE);
        match self
            .pick(own)
            .filter(|it| !last.devices.contains(&it.key) && self.random.u8(..4) == 0)
        {
            Some(old) => next.devices.push(old.key),
            None if self.rights.is_disturbed(did) => {}
            None => signers.extend(next.devices.iter().map(|key| Signer { did, key: *key })),
        }
        next.devices.extend(last.devices.into_iter().filter(|_| self.random.bool()));
        let signer = self.pick(signers)?;
        self.by(signer, Operation::Update(next))
    }

    /// Anyone publishes a document of their own for a name.
    fn seize(&mut self, did: Did) -> Option<Move> {
        let next = self.anyones_document(did);
        self.by(Self::author(&next), Operation::Update(next)).filter(|_| is_name(did))
    }

    /// Those whom the chain takes for the controllers hand a name over.
    fn transfer(&mut self, did: Did) -> Option<Move> {
        let (ticket, next) =
            (self.chain.newest(did)?.controllers.clone(), self.anyones_document(did));
        self.by(Self::author(&next), Operation::Transfer(next, ticket))
    }

    /// Of the second name or of a controller of it, so that most stories go on.
    fn deactivate(&mut self) -> Option<Move> {
        let author = Self::author(self.chain.newest(DIDS - 1)?);
        let did = self.pick([DIDS - 1, author.did, author.did])?;
        self.by(author, Operation::Deactivate(did))
    }

    /// Signs as a stranger can for `did`: with a key that was withdrawn, or with a signature that
    /// was given for something else.
    fn impersonate(&mut self, did: Did, operation: Operation) -> Option<Move> {
        let signer = self.pick(self.ever_listed(did))?;
        let is_borrowed = self.rights.signers(signer.did).contains(&signer);
        Some(Move { is_borrowed, ..self.by(signer, operation)? })
    }

    fn replay(&mut self, did: Did) -> Option<Move> {
        let old = self.pick(Vec::from_iter(self.chain.documents(did).cloned()))?;
        let made = match self.chain.has_lapsed(did, self.now) {
            true if self.rights.has_lapsed(did, self.now) => return None,
            true => self.by(Self::author(&old), Operation::Create(old)),
            false => self.impersonate(did, Operation::Update(old)),
        };
        Some(Move { is_replay: true, ..made? })
    }

    fn issue(&mut self, did: Did) {
        let other = self.pick(self.focus).unwrap();
        if let Some(signer) = self.pick(self.rights.signers(did)) {
            let (number, issued, has_expiry) =
                (self.credentials.len(), self.now + 1, self.random.bool());
            self.credentials.push(Credential {
                number,
                subject: other,
                issuer: did,
                signer,
                issued,
                has_expiry,
            });
        }
    }

    /// The credential itself, or one that someone has issued in its place.
    fn declare(&mut self, id: Credential, other: Did) -> Option<Move> {
        let substitute = Credential { issuer: other, signer: Signer::default_of(other), ..id };
        match self.random.u8(..4) {
            0 => self.by(
                substitute.signer,
                Operation::Declare(id, Credential { subject: other, ..substitute }),
            ),
            1 => self.impersonate(id.subject, Operation::Declare(id, substitute)),
            choice => {
                let signer = self.pick(self.ever_listed(id.subject))?;
                self.by(signer, Operation::Declare(id, if choice == 2 { id } else { substitute }))
            }
        }
    }

    /// A name's own key revokes a credential, which may be one of its controller.
    fn revoke_as(&mut self, name: Did) -> Option<Move> {
        let id = self.pick(self.credentials.clone())?;
        let signer = self.pick(self.ever_listed(name).into_iter().filter(|it| it.did == name))?;
        self.by(signer, Operation::Revoke(id))
    }

    /// The first revocation is more often the issuer's, so that later ones have something to hide.
    fn revoke(&mut self, id: Credential, other: Did, is_first: bool) -> Option<Move> {
        let party = self.pick([id.subject, id.issuer, id.issuer])?;
        let is_outsider = !self.rights.signers(party).iter().any(|it| it.key == other);
        let signer = match self.random.u8(..6) {
            0 => return self.impersonate(party, Operation::Revoke(id)),
            1 => self.pick(self.ever_listed(party))?,
            2..5 if is_first => self.pick(self.rights.signers(party))?,
            // The id of the key is not signed, so it can be anyone's.
            2 if is_outsider => Signer { did: party, key: other },
            _ => Signer::default_of(other),
        };
        self.by(signer, Operation::Revoke(id))
    }
}
