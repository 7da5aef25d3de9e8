//! Holds verdicts to a model. In a random `story`, owners, issuers and strangers make `moves`;
//! `chain_rules` decide which land, and `rights` knows who really may do what.
//!
//! `MODEL_SEEDS=1000..2000 cargo test model` tries other stories, and as many as one likes.

mod cast;
mod chain_rules;
mod moves;
mod requests;
mod rights;
mod story;

use std::collections::HashMap;

use elastos_did_resolver::internals::Settings;
use serde_json::{Value, json};

use crate::kills::on_tables_of;
use crate::support::identity::time;
use crate::support::node::TestNode;
use crate::support::process::run;
use crate::support::world::World;
use cast::Cast;
use chain_rules::ChainRules;
use moves::{Credential, DIDS, Move};
use story::Story;

/// Each of these stories fails if some rule is taken out of the resolver.
const SEEDS: [u64; 10] = [0, 3, 4, 6, 10, 15, 17, 23, 66, 87];

/// `None` is a no. A yes has the account and the key, which a credential's leaves null.
type Verdict = Option<[Value; 2]>;

struct Question {
    about: String,
    route: &'static str,
    body: Value,
    expected: Verdict,
    /// Whether a stranger's document may turn the yes into a no.
    is_disturbed: bool,
    credential: Option<Credential>,
    /// What a login with this key would have left the app with.
    earlier: Option<Value>,
}

#[tokio::test(flavor = "multi_thread")]
async fn verdicts_follow_the_model() {
    let seeds = std::env::var("MODEL_SEEDS").map_or(SEEDS.to_vec(), |text| {
        let (first, end) = text.split_once("..").expect("MODEL_SEEDS is a range, such as 0..100");
        (first.parse().unwrap()..end.parse().unwrap()).collect()
    });
    for seed in seeds {
        let story = Story::tell(seed);
        if let Err(breach) = check(&story).await {
            let moves = story.chain.accepted.iter().map(|made| format!("{made:?}\n"));
            panic!("{}seed {seed}, at {}: {breach}", String::from_iter(moves), story.now);
        }
    }
}

async fn check(story: &Story) -> Result<(), String> {
    let cast = Cast::with_keys(story.key_count);
    let questions = questions(story, &cast);
    let (world, node) = unsynced(story, &cast, &story.chain.accepted).await;
    let mut from_node = Vec::new();
    for question in &questions {
        from_node.push(ask(&world, question, "node").await);
    }
    let verified = questions.iter().zip(&from_node).filter(|(_, it)| matches!(it, Ok(Some(_))));
    let verified = Vec::from_iter(verified.filter_map(|(question, _)| question.credential));
    requests::check(&world, story, &cast, &verified).await?;
    let world = synced(world, &node).await;
    requests::check(&world, story, &cast, &verified).await?;
    let (undisturbed, node) = unsynced(story, &cast, &story.rightful).await;
    let undisturbed = synced(undisturbed, &node).await;
    let rightful = ChainRules { accepted: story.rightful.clone() };

    let (mut documents, mut has_run) = (HashMap::new(), [false; 2]);
    for (question, from_node) in questions.iter().zip(from_node) {
        let Question { about, expected, is_disturbed, credential, .. } = question;
        let require = |holds: bool, property: &str, found: &dyn std::fmt::Debug| {
            holds
                .then_some(())
                .ok_or_else(|| format!("{property}: {about} gives {found:?}, not {expected:?}"))
        };
        let verdict = ask(&world, question, "store").await;
        require(verdict.is_ok(), "the index always has a verdict", &verdict)?;
        let is_yes = matches!(verdict, Ok(Some(_)));
        require(
            !is_yes || verdict.as_ref() == Ok(expected),
            "no yes unless the model allows it",
            &verdict,
        )?;

        let revokers = |chain: &ChainRules, credential: &Credential| {
            let signers = story.rights.signers(credential.issuer).into_iter();
            Vec::from_iter(signers.map(|it| chain.is_revocable_by(credential, it, story.now)))
        };
        let can_revoke = credential.is_none_or(|it| revokers(&story.chain, &it).contains(&true));
        require(!is_yes || can_revoke, "after a yes, the issuer can still revoke", &verdict)?;

        // A no is excused where the chain has taken any of the issuer's power to revoke.
        let is_hindered = |chain: &ChainRules| {
            credential.is_some_and(|it| {
                chain.is_misdeclared(&it) || revokers(chain, &it).contains(&false)
            })
        };
        let alone = ask(&undisturbed, question, "store").await;
        require(
            alone.as_ref() == Ok(expected) || (alone == Ok(None) && is_hindered(&rightful)),
            "without strangers, all is as in the model",
            &alone,
        )?;
        require(
            verdict == alone
                || *is_disturbed
                || is_hindered(&story.chain)
                || is_hindered(&rightful),
            "strangers change no verdict",
            &verdict,
        )?;

        require(from_node == verdict || from_node == Err(503), "the node agrees", &from_node)?;
        if let Some((did, key)) = about.split_once(" by ") {
            if !documents.contains_key(did) {
                documents
                    .insert(did, world.get(&format!("/1.0/identifiers/{did}"), &[]).await.json);
            }
            require(
                offers(&documents[did], key) == is_yes,
                "the W3C document agrees",
                &documents[did],
            )?;
        }
        if let Some(earlier) = &question.earlier {
            let recheck = world.post("/v1/verdicts/recheck", earlier).await;
            require((recheck.status == 200) == is_yes, "a recheck agrees", &recheck.json)?;
        }
        // A process is slow to start, so it gets the story's first yes and its first no.
        if !std::mem::replace(&mut has_run[usize::from(is_yes)], true) {
            let printed = run_verify(&world, story, question).await;
            require(verdict == Ok(printed.clone()), "`verify` agrees", &printed)?;
        }
    }
    Ok(())
}

/// Each credential, and a token for each DID by every key that it has had.
fn questions(story: &Story, cast: &Cast) -> Vec<Question> {
    let Story { rights, now, .. } = story;
    let credentials = story.credentials.iter().map(|credential| Question {
        about: format!("{credential:?}"),
        route: "/v1/credentials/verify",
        body: json!({"credential": cast.credential(credential, credential)}),
        expected: rights.is_valid(credential, *now).then(Default::default),
        is_disturbed: rights.is_disturbed(credential.issuer)
            || rights.is_disturbed(credential.subject),
        credential: Some(*credential),
        earlier: None,
    });
    let logins =
        (0..DIDS).rev().flat_map(|did| story.ever_listed(did).into_iter().map(move |it| (did, it)));
    let tokens = logins.map(|(did, signer)| {
        let yes = [cast.account(did, rights), cast.key_id(signer)];
        Question {
            about: format!("{} by {}", cast.did(did), cast.key_id(signer)),
            route: "/v1/tokens/verify",
            earlier: Some(json!({"account": yes[0], "key": yes[1]})),
            body: json!({"token": cast.token(did, signer)}),
            expected: rights.may_log_in(did, signer, *now).then(|| yes.map(Value::from)),
            is_disturbed: rights.is_disturbed(did),
            credential: None,
        }
    });
    tokens.chain(credentials).collect()
}

async fn unsynced(story: &Story, cast: &Cast, moves: &[Move]) -> (World, TestNode) {
    let (mut world, node) =
        (World::unfilled().await, TestNode::start(cast.chain(moves, story.now)).await);
    world.set_time(&time(story.now));
    world.configure(Settings::default(), Some(&node));
    (world, node)
}

async fn synced(mut world: World, node: &TestNode) -> World {
    world.sync(node).await;
    world.configure(Settings::default(), None);
    world
}

/// The error is the HTTP status of an answer that is no verdict.
async fn ask(world: &World, question: &Question, source: &str) -> Result<Verdict, u16> {
    let reply = world.post(question.route, &question.body).await;
    assert_eq!(reply.header("x-answer-source"), source, "{}", reply.json);
    if [200, 422].contains(&reply.status) { Ok(verdict_in(&reply.json)) } else { Err(reply.status) }
}

async fn run_verify(world: &World, story: &Story, question: &Question) -> Verdict {
    let mut command = on_tables_of(world, &["verify", "-", "--json"]);
    command.env("DID_RESOLVER_NOW", time(story.now));
    let finished = run(command, &question.body.to_string()).await;
    verdict_in(&serde_json::from_str(&finished.stdout).expect(&finished.stderr))
}

fn verdict_in(answer: &Value) -> Verdict {
    (answer["verified"] == true).then(|| [answer["account"].clone(), answer["key"].clone()])
}

/// Some verifiers take any key in the document, so one that cannot log in must be absent.
fn offers(resolution: &Value, key: &str) -> bool {
    resolution["didDocument"].to_string().contains(&json!(key).to_string())
}
