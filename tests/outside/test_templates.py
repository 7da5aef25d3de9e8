"""What the templates promise for each choice of parameters. It deploys nothing and needs no build."""

import itertools
import json
import re
import tomllib
import unittest
from typing import Any

from moto_aws import ACCOUNT, ROOT
from plan import Plan, Refused

VIRGINIA = f"arn:aws:acm:us-east-1:{ACCOUNT}:certificate/one"
IRELAND = f"arn:aws:acm:eu-west-1:{ACCOUNT}:certificate/two"
DOMAIN = {"DomainName": "did.example.test", "HostedZoneId": "zone"}
GATEWAY, CLOUDFRONT = "<Domain.RegionalDomainName>", "<Distribution.DomainName>"
STAGE = "HttpApiApiGatewayDefaultStage"


def planned(environment: str = "default", region: str = "us-east-1", **changes: object) -> Plan:
    settings = tomllib.loads((ROOT / "samconfig.toml").read_text())[environment]["global"]["parameters"]
    return Plan(region, **dict(each.split("=", 1) for each in settings["parameter_overrides"]) | changes)


def variables(plan: Plan, function: str) -> Any:
    return plan[function]["Environment"]["Variables"]


class Edge(unittest.TestCase):
    def ways_in(self, plan: Plan) -> tuple[dict[str, str], str]:
        """The certificate of each service that serves the domain, and where its record leads."""
        certificates = {}
        if "Domain/Mapping" in plan.resources:
            certificates[GATEWAY] = plan["Domain/Domain"]["DomainNameConfigurations"][0]["CertificateArn"]
            self.assertEqual(variables(plan, "ApiFunction")["DID_RESOLVER_ORIGIN_SECRET"], "")
        for each in plan.of_type("AWS::CloudFront::Distribution").values():
            self.assertEqual(each["DistributionConfig"]["Aliases"], [DOMAIN["DomainName"]])
            certificates[CLOUDFRONT] = each["DistributionConfig"]["ViewerCertificate"]["AcmCertificateArn"]
        target = plan["Domain/Record"]["AliasTarget"]["DNSName"]
        self.assertEqual(plan.outputs["DomainTarget"], target)
        return certificates, target

    def test_a_domain_moves_there_and_back_and_a_cached_record_works_after_each_step(self) -> None:
        for region, certificates in [
            ("us-east-1", {"CertificateArn": VIRGINIA}),
            ("eu-west-1", {"CertificateArn": IRELAND, "EdgeCertificateArn": VIRGINIA}),
        ]:
            right = {GATEWAY: certificates["CertificateArn"], CLOUDFRONT: VIRGINIA}
            for edge, serving, target in [
                ("false", [GATEWAY], GATEWAY),
                ("prepare", [GATEWAY, CLOUDFRONT], CLOUDFRONT),
                ("true", [CLOUDFRONT], CLOUDFRONT),
                ("leave", [GATEWAY, CLOUDFRONT], GATEWAY),
            ]:
                with self.subTest(region=region, edge=edge):
                    plan = Plan(region, Edge=edge, WebAclArn="acl", **DOMAIN, **certificates)
                    self.assertEqual(self.ways_in(plan), ({each: right[each] for each in serving}, target))

    def test_the_record_moves_only_once_its_target_serves(self) -> None:
        there, back = (planned(Edge=edge, CertificateArn=VIRGINIA, **DOMAIN) for edge in ["prepare", "leave"])
        self.assertIn("Cdn", there.before("Domain"))
        self.assertIn("ApiFunction", back.before("Domain"))
        self.assertIn("Mapping", back.child("Domain").before("Record"))

    def test_cloudfronts_certificate_alone_still_serves_a_stack_in_another_region(self) -> None:
        given = {"WebAclArn": "acl", "CertificateArn": VIRGINIA, **DOMAIN}
        for edge in ["prepare", "true"]:
            plan = Plan("eu-west-1", Edge=edge, **given)
            self.assertEqual(self.ways_in(plan), ({CLOUDFRONT: VIRGINIA}, CLOUDFRONT))
        with self.assertRaisesRegex(Refused, "LeavingNeedsBothCertificates"):
            Plan("eu-west-1", Edge="leave", **given)
        with self.assertRaisesRegex(Refused, "EdgeCertificateArn"):
            Plan("eu-west-1", Edge="prepare", EdgeCertificateArn=IRELAND, **given)

    def test_without_a_domain_the_url_moves_while_both_ways_are_open(self) -> None:
        for edge, host in [
            ("prepare", CLOUDFRONT),
            ("leave", "<HttpApi>.execute-api.us-east-1.amazonaws.com"),
        ]:
            plan = planned(Edge=edge)
            self.assertIn("Cdn/Distribution", plan.resources)
            self.assertEqual(variables(plan, "ApiFunction")["DID_RESOLVER_ORIGIN_SECRET"], "")
            self.assertEqual(plan.outputs["Url"], f"https://{host}/")
            self.assertEqual(plan[STAGE]["StageVariables"]["PublicUrl"], plan.outputs["Url"])

    def test_cloudfront_keeps_no_error(self) -> None:
        responses = planned("production")["Cdn/Distribution"]["DistributionConfig"]["CustomErrorResponses"]
        codes = [400, 403, 404, 405, 414, 500, 501, 502, 503, 504]
        self.assertEqual(responses, [{"ErrorCode": code, "ErrorCachingMinTTL": 0} for code in codes])


class Order(unittest.TestCase):
    def test_the_tables_come_last_and_the_indexer_just_before_them(self) -> None:
        options: list[dict[str, str]] = [
            {"NodeUrl": "https://node.example.test"},
            {"Rollout": "AllAtOnce"},
            {"Logins": "true"},
            {"CertificateArn": VIRGINIA, **DOMAIN},
        ]
        choices = itertools.product(*[[{}, each] for each in options])
        for edge, chosen in itertools.product(["false", "true", "leave"], choices):
            given = {name: value for each in chosen for name, value in each.items()}
            with self.subTest(edge=edge, **given):
                plan = Plan(Edge=edge, **given)
                others = plan.declared.keys() - {"Tables"}
                self.assertEqual(plan.before("Tables"), others)
                if "NodeUrl" in given:
                    early = {name for name in others if not name.startswith("IndexerFunction")}
                    self.assertEqual(plan.before("IndexerFunction"), early)


class Rollout(unittest.TestCase):
    def setUp(self) -> None:
        self.plan = planned("production")
        self.alarm = self.plan["GradualRollout/NewVersionFails"]

    def rolls_back(self, invoked: int, lines: list[dict[str, Any]], crashed: int = 0) -> bool:
        """The alarm's arithmetic over one period, in which the new version wrote those lines."""
        function = "FunctionName=<ApiFunction>", "Resource=<ApiFunction>:live", "ExecutedVersion=<NewVersion>"
        sums: dict[tuple[str, ...], float] = {
            ("Invocations", *function): invoked,
            ("Errors", *function): crashed,
        }
        for line in lines:
            for key, value in self.plan.metrics_from("ApiLogs", {"Store": "did-resolver"} | line).items():
                sums[key] = sums.get(key, 0) + value
        known: dict[str, Any] = {
            "FILL": lambda value, _: value,
            "IF": lambda test, yes, no: yes if test else no,
        }
        for query in self.alarm["Metrics"]:
            if "Expression" in query:
                known[query["Id"]] = eval(query["Expression"].replace(" AND ", " and "), known)
            else:
                self.assertEqual((query["MetricStat"]["Stat"], query["MetricStat"]["Period"]), ("Sum", 300))
                metric = query["MetricStat"]["Metric"]
                dimensions = [f"{each['Name']}={each['Value']}" for each in metric["Dimensions"]]
                known[query["Id"]] = sums.get((metric["MetricName"], *dimensions), 0)
        [result] = [known[query["Id"]] for query in self.alarm["Metrics"] if query["ReturnData"]]
        self.assertEqual(self.alarm["ComparisonOperator"], "GreaterThanThreshold")
        return bool(result > self.alarm["Threshold"])

    def test_strays_batches_and_load_do_not_roll_back(self) -> None:
        fault = {"Errors": 1, "Version": "<NewVersion>"}
        self.assertFalse(self.rolls_back(1, [fault]))
        self.assertFalse(self.rolls_back(1, [], crashed=1))
        self.assertFalse(self.rolls_back(1, [fault | {"Errors": 100}]), "a batch")
        self.assertFalse(self.rolls_back(1000, [fault] * 40, crashed=9), "under one in twenty")
        self.assertFalse(self.rolls_back(0, [fault] * 2), "before Lambda has counted")
        others: list[dict[str, Any]] = [{"Errors": 100}, {"Undecodable": 100}, fault | {"Version": "earlier"}]
        for line in others:
            self.assertFalse(self.rolls_back(50, [line] * 50), line)

    def test_a_broken_version_rolls_back_from_its_second_request(self) -> None:
        fault = {"Errors": 1, "Version": "<NewVersion>"}
        self.assertTrue(self.rolls_back(2, [fault] * 2))
        self.assertTrue(self.rolls_back(2, [], crashed=2))
        self.assertTrue(self.rolls_back(1000, [fault] * 40, crashed=10))
        self.assertEqual(
            (self.alarm["EvaluationPeriods"], self.alarm["TreatMissingData"]), (1, "notBreaching")
        )
        watching = self.plan["GradualRollout/DeploymentGroup"]["AlarmConfiguration"]
        self.assertEqual(watching, {"Enabled": True, "Alarms": [{"Name": "<NewVersionFails>"}]})


class Alarms(unittest.TestCase):
    def setUp(self) -> None:
        self.plan = planned(AlarmTopicArn="topic")
        self.format = self.plan[STAGE]["AccessLogSettings"]["Format"]

    def test_the_access_log_is_json_with_the_errors_and_no_path(self) -> None:
        logged = {value.removeprefix("$context.") for value in json.loads(self.format).values()}
        harmless = {
            "requestId",
            "requestTime",
            "identity.sourceIp",
            "httpMethod",
            "status",
            "responseLatency",
        }
        self.assertEqual(logged, harmless | {"apiId", "error.message", "integrationErrorMessage"})

    def test_only_the_gateways_own_5xx_reach_its_alarm(self) -> None:
        alarm = self.plan["Monitoring/GatewayErrors"]
        watched = alarm["MetricName"], *(f"{each['Name']}={each['Value']}" for each in alarm["Dimensions"])

        def metrics(status: str, known: dict[str, str]) -> dict[tuple[str, ...], float]:
            known = known | {"status": status, "apiId": "<HttpApi>"}
            text = re.sub(r"\$context\.([\w.]+)", lambda found: known.get(found[1], "-"), self.format)
            return self.plan.metrics_from("AccessLogs", json.loads(text))

        self.assertEqual(metrics("500", {"integrationErrorMessage": "No permission"}), {watched: 1})
        self.assertEqual(metrics("503", {"error.message": "Service Unavailable"}), {watched: 1})
        self.assertEqual(metrics("429", {"error.message": "Too Many Requests"}), {})
        for the_functions_own in ["200", "500", "501", "503"]:
            self.assertEqual(metrics(the_functions_own, {}), {})

    def test_every_alarm_tells_the_topic_and_only_a_silent_indexer_breaches(self) -> None:
        alarms = self.plan.of_type("AWS::CloudWatch::Alarm")
        self.assertIn("Monitoring/Unavailable", alarms)
        for name, alarm in alarms.items():
            self.assertEqual((alarm["AlarmActions"], alarm["OKActions"]), (["topic"], ["topic"]), name)
            is_steady = alarm.get("MetricName") in {"SyncLag", "IndexAge"}
            self.assertEqual(alarm["TreatMissingData"], "breaching" if is_steady else "notBreaching", name)

    def test_a_spent_budget_fires_with_its_first_request(self) -> None:
        self.assertEqual(variables(self.plan, "ApiFunction")["DID_RESOLVER_DAILY_BUDGET"], "5")
        alarm = self.plan["Monitoring/BudgetSpent"]
        watched = alarm["MetricName"], *(f"{each['Name']}={each['Value']}" for each in alarm["Dimensions"])
        line = {"Store": "did-resolver", "Calls": 1}
        self.assertNotIn(watched, self.plan.metrics_from("ApiLogs", line))
        self.assertEqual(self.plan.metrics_from("ApiLogs", line | {"BudgetSpent": 1})[watched], 1)
        self.assertEqual((alarm["Period"], alarm["DatapointsToAlarm"], alarm["Threshold"]), (60, 1, 0))

    def test_traffic_fires_above_half_of_the_rate_limit(self) -> None:
        alarm = planned(RateLimit=30)["Monitoring/Traffic"]
        for a_second, fires in [(15, False), (16, True)]:
            value = eval(alarm["Metrics"][1]["Expression"], {"requests": 60 * a_second})
            self.assertEqual(value > float(alarm["Threshold"]), fires)

    def test_a_disagreement_fires_at_once_and_outlasts_a_minute_with_no_run(self) -> None:
        alarm = self.plan["Monitoring/NodesDisagree"]
        self.assertEqual((alarm["DatapointsToAlarm"], alarm["EvaluationPeriods"]), (1, 5))


class IdleBill(unittest.TestCase):
    # These cost nothing until they are used. Any other type must be given its price below.
    BILLED_BY_USE = {
        "AWS::ApiGatewayV2::Api",
        "AWS::ApiGatewayV2::Stage",
        "AWS::CloudFormation::Stack",
        "AWS::DynamoDB::Table",
        "AWS::Events::Rule",
        "AWS::IAM::Role",
        "AWS::Lambda::Alias",
        "AWS::Lambda::EventInvokeConfig",
        "AWS::Lambda::Function",
        "AWS::Lambda::Permission",
        "AWS::Lambda::Version",
        "AWS::Logs::LogGroup",
        "AWS::Logs::MetricFilter",
    }
    CENTS = {"AWS::CloudWatch::Alarm": 10, "AWS::CloudWatch::Dashboard": 300}
    CENTS_A_METRIC = 30

    def cents(self, plan: Plan, steady_metrics: set[str]) -> int:
        """What is due each month for existing, with the metrics that each run of the indexer reports."""
        everything = json.dumps([each.properties for each in plan.resources.values()])
        # Each of these would give a fixed price to what has none.
        self.assertNotRegex(everything, "Provisioned|DetailedMetricsEnabled|DefaultValue")
        alarms = plan.of_type("AWS::CloudWatch::Alarm").values()
        for alarm in alarms:
            [metric] = [each["MetricStat"] for each in alarm.get("Metrics", []) if "MetricStat" in each] or [
                alarm
            ]
            self.assertGreaterEqual(metric["Period"], 60, "priced as one standard metric")
        expected = {alarm["MetricName"] for alarm in alarms if alarm["TreatMissingData"] == "breaching"}
        self.assertEqual(expected, steady_metrics)
        fixed = [each.type for each in plan.resources.values() if each.type not in self.BILLED_BY_USE]
        return sum(self.CENTS[each] for each in fixed) + self.CENTS_A_METRIC * len(steady_metrics)

    def test_the_default_stack_has_eleven_alarms_two_metrics_and_the_least_indexer(self) -> None:
        plan = planned()
        self.assertEqual(self.cents(plan, {"IndexAge", "SyncLag"}), 170)
        self.assertEqual(plan["IndexerFunction"]["MemorySize"], "128")
        self.assertEqual(variables(plan, "IndexerFunction")["DID_RESOLVER_INDEXER_MODE"], "Continuous")
        self.assertEqual(self.cents(planned(Dashboard="true"), {"IndexAge", "SyncLag"}), 470)

    def test_each_minute_has_ten_alarms_and_one_metric(self) -> None:
        plan = planned(IndexerMode="EachMinute")
        self.assertEqual(self.cents(plan, {"IndexAge"}), 130)
        self.assertEqual(plan["IndexerFunctionEachMinute"]["ScheduleExpression"], "rate(1 minute)")

    def test_each_minute_refuses_a_greatest_age_that_it_cannot_keep(self) -> None:
        for seconds in range(1, 66):
            with self.assertRaisesRegex(Refused, "MaxAgeOutlastsAMinute"):
                Plan(IndexerMode="EachMinute", MaxAge=seconds)
        for mode, age in [("EachMinute", "0"), ("EachMinute", "66"), ("Continuous", "30")]:
            plan = Plan(IndexerMode=mode, MaxAge=age)
            self.assertEqual(variables(plan, "ApiFunction")["DID_RESOLVER_MAX_AGE"], age)


if __name__ == "__main__":
    unittest.main()
