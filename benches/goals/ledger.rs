//! A signed ledger, and the store that it fills.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use aws_sdk_dynamodb::Client;
use elastos_did_resolver::internals::config_for_endpoint;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::people::{self, COUNTRIES, email_of};
use crate::support::identity::Identity;
use crate::support::process::{Serving, did_resolver};
use crate::support::server::free_address;

pub struct Fixture {
    pub dids: Vec<String>,
    pub keys: Vec<String>,
    /// The positions of the DIDs whose current document has one.
    pub with_email: Vec<usize>,
    pub folder: TempDir,
}

pub struct Served {
    pub url: String,
    pub database_url: String,
    pub database: Client,
    pub process: Serving,
}

impl Fixture {
    /// One DID in five has an update. Every transaction has a block, as the chain's do.
    pub fn generate(count: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let mut fixture =
            Self { dids: Vec::new(), keys: Vec::new(), with_email: Vec::new(), folder };
        let mut payloads = Vec::new();
        let mut file = BufWriter::new(File::create(fixture.ledger()).unwrap());
        let mut documents = BufWriter::new(File::create(fixture.documents()).unwrap());
        for (position, number) in (0..count).zip(0_i64..) {
            let owner = Identity::generate();
            let mut current = document(&owner, position, &mut random);
            let create = owner.create(number * 10, &current);
            let update = (number % 5 == 0).then(|| {
                current = document(&owner, position, &mut random);
                owner.update(number * 10 + 5, &create, &current)
            });
            writeln!(documents, "{current}").unwrap();
            let email = current.pointer("/verifiableCredential/0/credentialSubject/email");
            fixture.with_email.extend(email.map(|_| position));
            for (block, mut line) in (number * 2..).zip([create].into_iter().chain(update)) {
                (line["blockNumber"], line["blockHash"]) =
                    (json!(format!("{block:#x}")), json!(format!("{block:#066x}")));
                payloads.push(line["operation"]["payload"].as_str().unwrap().len());
                writeln!(file, "{line}").unwrap();
            }
            fixture.dids.push(owner.did);
            fixture.keys.push(owner.base58);
        }
        let (lines, mean) = (payloads.len(), payloads.iter().sum::<usize>() / payloads.len());
        eprintln!("{count} DIDs, {lines} transactions, payloads of {mean} characters on average");
        fixture
    }

    pub fn ledger(&self) -> PathBuf {
        self.folder.path().join("ledger.jsonl")
    }

    /// The current ones, a line each.
    pub fn documents(&self) -> PathBuf {
        self.folder.path().join("documents.jsonl")
    }

    pub fn serve(&self, cache_mb: &str) -> Served {
        self.serve_with(&["--cache-mb", cache_mb])
    }

    pub fn serve_with(&self, flags: &[&str]) -> Served {
        let address = free_address();
        let mut command = did_resolver(&["serve", "--db-listen", &address]);
        command.args(flags).current_dir(&self.folder);
        let (process, database_url) = (Serving::start(command), format!("http://{address}"));
        let database = Client::from_conf(config_for_endpoint(&database_url).build());
        Served { url: format!("http://{}/", process.address), database_url, database, process }
    }
}

pub fn endpoint_of(number: usize) -> String {
    format!("https://example.com/{number}")
}

/// Six in ten have a service, and half a self-proclaimed profile. One in ten has a second
/// credential, and one in twenty gives an email.
fn document(owner: &Identity, number: usize, random: &mut fastrand::Rng) -> Value {
    let services: &[&str] = match random.u8(..10) {
        0..4 => &[],
        4..9 => &["HiveVault"],
        _ => &["HiveVault", "CredentialRepositoryService"],
    };
    let mut services = owner.services(services);
    if let Some(first) = services.get_mut(0) {
        first["serviceEndpoint"] = json!(endpoint_of(number));
    }
    let kind = random.u8(..20);
    let names: &[&str] = match kind {
        0..8 => &["profile"],
        8..10 => &["profile", "resident"],
        _ => &[],
    };
    let issue = |name: &&str| {
        let (age, country) = (people::age(random), random.choice(COUNTRIES));
        let mut claims = json!({"name": people::name(random), "age": age, "nationality": country});
        if kind == 0 {
            claims["email"] = json!(email_of(number));
        }
        owner.issue_as(
            &owner.did,
            &format!("{}#{name}", owner.did),
            "SelfProclaimedCredential",
            claims,
        )
    };
    let credentials = Vec::from_iter(names.iter().map(issue));
    owner.document(json!({"service": services, "verifiableCredential": credentials}))
}
