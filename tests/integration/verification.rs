use serde_json::{Value, json};

use crate::support::corpus;
use crate::support::identity::{EPOCH, Identity, encode, named, ticket, time};
use crate::support::world::{NOW, World, to_ledger, txids_of};

const NAME: &str = "did:elastos:club";
const YEAR: i64 = 365 * 86_400;

/// Each forgery is refused for the stated rule, and leaves no trace.
async fn assert_refused(world: &World, forgeries: &[(Value, &str)]) {
    let before = world.export().await;
    for (line, rule) in forgeries {
        let (_, refusals) = world.import(line.to_string(), false).await;
        assert!(refusals.len() == 1 && refusals[0].contains(rule), "{rule}: {refusals:?}");
    }
    assert_eq!(world.export().await, before);
}

async fn people<const N: usize>() -> (World, [Identity; N]) {
    let people = [(); N].map(|()| Identity::generate());
    (World::with(&people.each_ref().map(|person| person.create_with(0, &[]))).await, people)
}

#[tokio::test]
async fn the_corpus_forgeries_are_judged_line_for_line() {
    let (_, refusals) = World::empty().await.import(corpus::FORGED, false).await;
    let lines =
        (1..).zip(corpus::lines(corpus::FORGED)).filter(|(_, line)| line["expect"] == "reject");
    let refused =
        refusals.iter().map(|refusal| refusal.split(':').next().unwrap().parse::<u32>().unwrap());
    assert_eq!(Vec::from_iter(refused), Vec::from_iter(lines.map(|(number, _)| number)));
}

#[tokio::test]
async fn a_part_that_cannot_be_read_cannot_ride_on_the_proof_of_the_rest() {
    let (world, owner) = (World::empty().await, Identity::generate());
    let mut document = owner.document(json!({}));
    document["service"] = json!([{"type": "Unsigned"}]);
    assert_refused(&world, &[(owner.create(0, &document), "service[0].id: is required")]).await;
}

#[tokio::test]
async fn a_wrong_date_costs_its_own_line_and_not_those_before_it() {
    let owner = Identity::generate();
    let create = owner.create_with(10, &[]);
    let first = owner.update_with(20, &create, &[]);
    for second in [5, 15] {
        let lines = [create.clone(), first.clone(), owner.update_with(second, &first, &[])];
        let (_, refusals) = World::empty().await.import(to_ledger(&lines), false).await;
        assert_eq!(refusals, ["3: history: it is dated before the transaction that it follows"]);
    }
}

#[tokio::test]
async fn a_compact_document_may_write_its_default_key_under_authentication() {
    let owner = Identity::generate();
    let mut compact = owner.document(json!({}));
    compact["authentication"] = compact.as_object_mut().unwrap().remove("publicKey").unwrap();
    assert_eq!(World::with(&[owner.create(0, &compact)]).await.status(&owner.did).await, 0);
}

#[tokio::test]
async fn a_multisig_name_needs_its_quorum() {
    let (world, [a, b, c, stranger]) = people().await;
    let club = |multisig: &str, signers: &[&Identity]| {
        named(NAME, &[&a, &b, &c], json!({"multisig": multisig}), signers)
    };
    let absent = Identity::generate();
    assert_refused(
        &world,
        &[
            (a.create(1, &club("2:3", &[&a])), "needs 2 distinct signatures"),
            (a.create(1, &club("2:3", &[&a, &a])), "needs 2 distinct signatures"),
            (a.create(1, &club("2:3", &[&a, &stranger])), "document proof"),
            (a.create(1, &club("0:3", &[&a])), "multisig"),
            (stranger.create(1, &club("2:3", &[&a, &b])), "operation signature"),
            (
                absent.create(1, &named(NAME, &[&absent], json!({}), &[&absent])),
                "not a valid address DID",
            ),
            (a.create(1, &named(&absent.did, &[&a], json!({}), &[&a])), "derivation"),
        ],
    )
    .await;
    let create = a.create(1, &club("2:3", &[&a, &b]));
    world.add(std::slice::from_ref(&create)).await;
    let seized = named(NAME, &[&stranger], json!({}), &[&stranger]);
    assert_refused(
        &world,
        &[
            (a.update(2, &create, &club("1:3", &[&a])), "only a transfer"),
            (stranger.update(2, &create, &seized), "only a transfer"),
            (stranger.create(2, &seized), "second create"),
            (stranger.create(0, &seized), "contradicts"),
            (stranger.deactivate(2, NAME), "deactivation signature"),
        ],
    )
    .await;
    world.add(&[c.update(2, &create, &club("2:3", &[&b, &c])), b.deactivate(3, NAME)]).await;
    assert_eq!(world.status(NAME).await, 2);
}

#[tokio::test]
async fn a_transfer_needs_a_ticket_from_the_old_controllers() {
    let (world, [a, b, buyer, other]) = people().await;
    let old = named(NAME, &[&a, &b], json!({"multisig": "2:2"}), &[&a, &b]);
    let create = a.create(1, &old);
    let update = a.update(2, &create, &old);
    world.add(&[create.clone(), update.clone()]).await;
    let new = encode(&named(NAME, &[&buyer], json!({}), &[&buyer]));
    let transfer = |ticket: String| buyer.transaction(3, "transfer", &ticket, &new);
    assert_refused(
        &world,
        &[
            (transfer(ticket(NAME, &buyer, &update, &[&a])), "ticket proof"),
            (transfer(ticket(NAME, &buyer, &update, &[&a, &buyer])), "ticket proof"),
            (transfer(ticket(NAME, &other, &update, &[&a, &b])), "recipient"),
            (transfer(ticket(NAME, &buyer, &create, &[&a, &b])), "last transaction"),
            (transfer(ticket("did:elastos:other", &buyer, &update, &[&a, &b])), "another DID"),
            (transfer(String::new()), "header.ticket"),
        ],
    )
    .await;
    let sale = transfer(ticket(NAME, &buyer, &update, &[&a, &b]));
    world.add(std::slice::from_ref(&sale)).await;
    assert_refused(
        &world,
        &[(a.update(4, &sale, &old), "only a transfer"), (a.deactivate(4, NAME), "deactivation")],
    )
    .await;
}

#[tokio::test]
async fn a_credential_is_declared_by_its_owner_with_its_issuers_proof() {
    let (world, [owner, issuer, stranger]) = people().await;
    let id = format!("{}#badge", owner.did);
    let genuine = issuer.issue(&id, json!({"level": 1}));
    let mut altered = genuine.clone();
    altered["credentialSubject"]["level"] = json!(9);
    let mut misattributed = stranger.revoke(1, &id);
    misattributed["operation"]["proof"]["verificationMethod"] = json!(issuer.key_id());
    assert_refused(
        &world,
        &[
            (stranger.declare(1, &genuine), "declaration signature"),
            (owner.declare(1, &altered), "credential proof"),
            (
                owner.declare(1, &owner.issue_as(&issuer.did, &id, "Badge", json!({}))),
                "credential proof",
            ),
            (misattributed, "revocation signature"),
        ],
    )
    .await;
    world.add(&[owner.declare(1, &genuine)]).await;
    assert_refused(&world, &[(owner.declare(2, &genuine), "already declared")]).await;
}

#[tokio::test]
async fn a_transaction_is_judged_as_of_its_own_time() {
    let owner = Identity::generate();
    let document = named(NAME, &[&owner], json!({"expires": time(50)}), &[&owner]);
    let create = owner.create(10, &document);
    let world = World::with(&[owner.create_with(0, &[]), owner.deactivate(20, &owner.did)]).await;
    world.add(std::slice::from_ref(&create)).await;
    assert_eq!(world.status(NAME).await, 1);
    assert_refused(&world, &[(owner.update(30, &create, &document), "not a valid address DID")])
        .await;
}

#[tokio::test]
async fn an_address_needs_no_earlier_history_and_a_name_does() {
    let (world, [controller]) = people().await;
    let (owner, lost) = (Identity::generate(), json!({"txid": "ab"}));
    let update = owner.update_with(5, &lost, &[]);
    world.add(std::slice::from_ref(&update)).await;
    let mut replayed = update.clone();
    (replayed["txid"], replayed["timestamp"]) = (json!("cd"), json!(time(9)));
    let document = named(NAME, &[&controller], json!({}), &[&controller]);
    assert_refused(
        &world,
        &[(controller.update(5, &lost, &document), "earlier history"), (replayed, "forks")],
    )
    .await;
}

#[tokio::test]
async fn a_name_may_be_created_again_a_year_after_it_expires() {
    let (world, [first, second]) = people().await;
    let old = first.create(1, &named(NAME, &[&first], json!({"expires": time(10)}), &[&first]));
    world.add(&[old, first.deactivate(2, NAME)]).await;
    let again = |at| second.create(at, &named(NAME, &[&second], json!({}), &[&second]));
    // The second is dated after the lapse, which by the clock has not come yet.
    assert_refused(
        &world,
        &[(again(YEAR / 2), "second create"), (again(YEAR + 60), "in the future")],
    )
    .await;
    world.clock.advance(YEAR);
    let create = again(YEAR + 60);
    world.add(std::slice::from_ref(&create)).await;
    assert_eq!(world.txids(json!({"did": NAME, "all": true})).await[1..2], txids_of(&[&create]));
    assert_eq!(world.status(NAME).await, 2, "it stays deactivated");
}

#[tokio::test]
async fn trust_skips_the_rules_yet_an_address_stays_deactivated() {
    let (owner, world) = (Identity::generate(), World::empty().await);
    let create = owner.create_with(0, &[]);
    let lines = [owner.update_with(2, &create, &["Late"]), owner.deactivate(1, &owner.did), create];
    assert_eq!(world.import(to_ledger(&lines), true).await.0.stored, 3);
    assert_eq!(world.status(&owner.did).await, 2);
    assert_eq!(world.found(json!({"service": "Late"})).await, [""; 0]);
}

#[tokio::test]
async fn the_future_a_respelled_txid_and_an_impossible_name_are_not_stored() {
    let (world, [owner]) = people().await;
    let now = NOW.parse::<jiff::Timestamp>().unwrap().as_second() - EPOCH;
    let hyphenated = named("did:elastos:my-name", &[&owner], json!({}), &[&owner]);
    assert_refused(&world, &[(owner.create(1, &hyphenated), "only letters and digits")]).await;
    for trusts in [false, true] {
        let [soon, later] =
            [600, 601].map(|lead| Identity::generate().create_with(now + lead, &[]));
        let mut shouted = soon.clone();
        shouted["txid"] = json!(format!("0X{}", soon["txid"].as_str().unwrap().to_uppercase()));
        let (counts, refusals) = world.import(to_ledger(&[soon, shouted, later]), trusts).await;
        assert_eq!([counts.stored, counts.present, counts.refused], [1, 1, 1]);
        assert!(refusals[0].contains("in the future"), "{refusals:?}");
    }
}
