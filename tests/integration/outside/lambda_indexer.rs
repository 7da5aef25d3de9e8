//! The runs of the built indexer function, their metrics, and the alarms on those.

use serde_json::{Value, json};

use super::lambda::{SCHEDULE, assert_allowed, log_lines, start};
use crate::support::chain::Chain;
use crate::support::corpus;
use crate::support::emulator::Emulator;
use crate::support::identity::Identity;
use crate::support::node::{Misbehaviour, SECRET, TestNode};
use crate::support::process::peak_resident_bytes;
use crate::support::world::{World, strings};
use crate::witnesses::honest_and_forged;

/// The two settings that end a run, each with the seconds that a first try is given.
type TimeLimit = (&'static str, u32);
const DEADLINE: TimeLimit = ("AWS_LAMBDA_FUNCTION_TIMEOUT", 9);
const RUN_TIME: TimeLimit = ("DID_RESOLVER_RUN_SECONDS", 2);

struct Run {
    function: Emulator,
    result: Value,
    metrics: Option<Value>,
}

impl Run {
    async fn start(world: &World, nodes: &str, mode: &str, limit: (&str, &str)) -> Self {
        let settings =
            [("DID_RESOLVER_NODE_URL", nodes), ("DID_RESOLVER_INDEXER_MODE", mode), limit];
        Self::of(start("IndexerFunction", world, &settings).await).await
    }

    async fn of(function: Emulator) -> Self {
        let earlier_lines = log_lines(&function).len();
        let result = function.invoke(SCHEDULE.into()).await;
        let lines = log_lines(&function).into_iter().skip(earlier_lines);
        let mut reports = lines.filter(|line| line.get("_aws").is_some());
        let metrics = reports.next();
        assert_eq!(reports.next(), None, "a run reports once");
        metrics.iter().for_each(assert_has_declared_members);
        Self { function, result, metrics }
    }

    async fn to_the_head(world: &World, nodes: &str) -> Self {
        Self::start(world, nodes, "EachMinute", ("DID_RESOLVER_RUN_SECONDS", "3600")).await
    }

    /// A run that ends by the clock gets further on a faster machine. So this doubles the time
    /// until a run has got far enough.
    async fn until(
        world: &World,
        nodes: &str,
        (variable, mut seconds): TimeLimit,
        is_far_enough: impl Fn(&Self) -> bool,
    ) -> Self {
        loop {
            let run =
                Self::start(world, nodes, "Continuous", (variable, &seconds.to_string())).await;
            if is_far_enough(&run) {
                return run;
            }
            assert!(seconds < 60, "{}\n{}", run.result, run.function.log());
            seconds *= 2;
        }
    }

    fn is_at_the_head(&self) -> bool {
        self.result["lag"] == 0
    }
}

fn assert_has_declared_members(line: &Value) {
    let sets = line["_aws"]["CloudWatchMetrics"][0]["Dimensions"].as_array().unwrap();
    let dimensions = sets.iter().flat_map(|set| set.as_array().unwrap());
    let names = dimensions.map(|name| name.as_str().unwrap().to_owned()).chain(metric_names(line));
    names.for_each(|name| assert!(line.get(&name).is_some(), "{name} in {line}"));
}

fn metric_names(line: &Value) -> Vec<String> {
    strings(&line["_aws"]["CloudWatchMetrics"][0]["Metrics"], "Name")
}

/// Whether a run's metrics breach the alarm of that name, as `infra/monitoring.yaml` sets it.
fn breaches(alarm: &str, run: &Run) -> bool {
    let template = include_str!("../../../infra/monitoring.yaml");
    let alarm = template.split_once(&format!("\n  {alarm}:\n")).unwrap().1;
    let setting = |text: &'static str, name: &str| {
        text.split_once(&format!(" {name}: ")).unwrap().1.lines().next().unwrap()
    };
    let threshold = match setting(alarm, "Threshold").strip_prefix("!Ref ") {
        Some(parameter) => setting(
            include_str!("../../../template.yaml").split_once(parameter).unwrap().1,
            "Default",
        ),
        None => setting(alarm, "Threshold"),
    };
    assert_eq!(setting(alarm, "ComparisonOperator"), "GreaterThanThreshold");
    let name = setting(alarm, "MetricName");
    let line = run.metrics.as_ref().filter(|line| metric_names(line).iter().any(|it| it == name));
    match line.and_then(|line| line[name].as_u64()) {
        Some(value) => value > threshold.parse().unwrap(),
        None => setting(alarm, "TreatMissingData") == "breaching",
    }
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn the_indexer_function_stops_before_its_deadline_and_resumes() {
    let (world, node) = (World::empty().await.at_any_age(), TestNode::start(corpus::chain()).await);
    node.misbehave_on("eth_getTransactionReceipt", Misbehaviour::ErrorObject);
    let first = Run::until(&world, &node.url(), DEADLINE, |run| {
        run.function.log().contains("over its quota")
    })
    .await;
    assert_eq!(first.result["indexedBlock"], 485);

    node.behave();
    let second = Run::to_the_head(&world, &node.url()).await;
    assert_eq!(
        second.result,
        json!({"indexedBlock": 600, "lag": 0, "blocks": 115, "transactions": 1})
    );
    assert!([&first, &second].iter().all(|run| !run.function.log().contains(SECRET)));
    assert_eq!([first, second].map(|run| run.metrics.unwrap()["SyncLag"].clone()), [115, 0]);
    assert_allowed(world.proxy.take(), "IndexerRole:");
    assert_eq!(world.status(&corpus::did("plain")).await, 0);
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn a_run_over_empty_blocks_reports_only_the_metrics_that_the_bill_counts() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(9)).await);
    node.chain().mine_at(0, &[]);
    let each_minute = Run::to_the_head(&world, &node.url()).await;
    assert!(each_minute.is_at_the_head());
    assert_eq!(metric_names(&each_minute.metrics.unwrap()), ["IndexAge"]);

    node.chain().mine_at(0, &[]);
    let continuous = Run::until(&world, &node.url(), RUN_TIME, Run::is_at_the_head).await;
    assert_eq!(metric_names(&continuous.metrics.unwrap()), ["SyncLag", "IndexAge"]);
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn the_alarms_tell_a_healthy_indexer_from_a_frozen_stuck_or_dead_one() {
    let (world, node) = (World::unfilled().await, TestNode::start(corpus::chain()).await);
    let url = node.url();
    let alarms = |run: &Run| ["SyncLag", "ChainStalled"].map(|alarm| breaches(alarm, run));
    let frozen = Run::until(&world, &url, RUN_TIME, Run::is_at_the_head).await;
    assert_eq!(alarms(&frozen), [false, true]);

    node.chain().mine_at(-130, &[&Identity::generate().create_with(0, &[])]);
    node.chain().set_head(627);
    node.misbehave_on("eth_getTransactionReceipt", Misbehaviour::Hang);
    let stuck = Run::until(&world, &url, RUN_TIME, |run| run.metrics.is_some()).await;
    assert_eq!(alarms(&stuck), [true, true]);

    node.behave();
    let healthy = Run::until(&world, &url, RUN_TIME, Run::is_at_the_head).await;
    assert_eq!(alarms(&healthy), [false, false]);

    node.misbehave_on("", Misbehaviour::Status(502));
    let dead = Run::of(healthy.function).await;
    assert_eq!(alarms(&dead), [true, true], "a dead node reports nothing, as a dead indexer does");
}

#[tokio::test]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn an_alarm_fires_while_the_nodes_disagree() {
    let (world, (honest, forged, _)) = (World::unfilled().await, honest_and_forged());
    let (liar, witness) = (TestNode::start(forged).await, TestNode::start(honest).await);
    for (urls, disagree) in [([liar.url(), witness.url()].join(","), true), (witness.url(), false)]
    {
        let run = Run::to_the_head(&world, &urls).await;
        assert_eq!(breaches("NodesDisagree", &run), disagree);
        assert_eq!(run.function.log().contains("the nodes disagree"), disagree);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs `sam build` and the Lambda emulator"]
async fn a_block_of_60_mb_leaves_the_indexer_under_100() {
    let (world, node) = (World::unfilled().await, TestNode::start(Chain::new(3)).await);
    for owner in [(); 120].map(|()| Identity::generate()) {
        node.chain().put_line(2, &owner.create(0, &owner.document_of(500_000)));
    }
    node.chain().seal();
    let (url, database) = (node.url(), world.embedded.url());
    let settings = [
        ("DID_RESOLVER_NODE_URL", &*url),
        ("DID_RESOLVER_INDEXER_MODE", "EachMinute"),
        ("DID_RESOLVER_RUN_SECONDS", "3600"),
        ("AWS_ENDPOINT_URL_DYNAMODB", &*database),
    ];
    let run = Run::of(start("IndexerFunction", &world, &settings).await).await;
    assert_eq!(run.result["transactions"], 120);
    let peak = peak_resident_bytes(run.function.function());
    assert!(peak < 100e6, "{peak}");
}
