"""Runs `sam deploy` against moto: from the checkout after `sam build`, and from a release's zip."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
import zipfile
from pathlib import Path
from typing import Any

from moto_aws import ACCOUNT, BUILD, PARSE_TEMPLATE, ROOT, WithMoto

TEMPLATE = PARSE_TEMPLATE((ROOT / "template.yaml").read_text())
PROGRAMS = [BUILD / "ApiFunction/bootstrap", BUILD / "IndexerFunction/bootstrap"]
KEY = f"arn:aws:kms:us-east-1:{ACCOUNT}:key/11111111-2222-3333-4444-555555555555"
CERTIFICATE = f"arn:aws:acm:us-east-1:{ACCOUNT}:certificate/11111111-2222-3333-4444-555555555555"
NODE_SECRET = f"arn:aws:secretsmanager:us-east-1:{ACCOUNT}:secret:node-AbCdEf"
BOUNDARY = f"arn:aws:iam::{ACCOUNT}:policy/boundary"


def names_used(declaration: Any) -> set[str]:
    """The parameters and resources that it refers to, also through conditions."""
    text = json.dumps(declaration)
    names = set(re.findall(r'(?:"Ref": "|\$\{)(\w+)["}]', text))
    for condition in re.findall(r'"Fn::If": \["(\w+)"', text):
        names |= names_used(TEMPLATE["Conditions"][condition])
    return names


def sam(folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    command = [str(shutil.which("sam")), *arguments]
    without_rust = os.environ | {"PATH": "", "SAM_CLI_POLL_DELAY": "0.1"}
    return subprocess.run(command, cwd=folder, env=without_rust, capture_output=True, text=True, input="y")


class Deployment(WithMoto):
    def setUp(self) -> None:
        super().setUp()
        self.create_sam_bucket()
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def bundle(self, programs: list[Path]) -> subprocess.CompletedProcess[str]:
        command: list[Any] = [sys.executable, ROOT / "scripts/bundle.py", *programs, self.folder]
        return subprocess.run(command, capture_output=True, text=True)

    def unpack_release(self, programs: list[Path] = PROGRAMS) -> Path:
        shutil.unpack_archive(self.bundle(programs).stdout.strip(), self.folder)
        return self.folder

    def arm64_programs(self) -> list[Path]:
        """Only their headers: nothing runs them here."""
        (self.folder / "arm64").write_bytes(b"\x7fELF".ljust(18, b"\0") + b"\xb7\x00")
        return [self.folder / "arm64"] * 2

    def deploy(self, folder: Path, *arguments: str, **parameters: object) -> dict[str, str]:
        overrides = [f"{name}={value}" for name, value in parameters.items()]
        flags = ["--parameter-overrides", *overrides] if overrides else []
        done = sam(folder, "deploy", "--no-progressbar", "--no-confirm-changeset", *arguments, *flags)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        stacks = self.client("cloudformation").describe_stacks()["Stacks"]
        [stack] = [
            stack for stack in stacks if re.fullmatch("did-resolver(-production)?", stack["StackName"])
        ]
        outputs = {output["OutputKey"]: output["OutputValue"] for output in stack["Outputs"]}
        stage = self.asked("HttpApiApiGatewayDefaultStage")
        self.assertEqual(stage["StageVariables"], {"PublicUrl": outputs["Url"]})
        return outputs

    def asked(self, name: str) -> dict[str, Any]:
        return self.resources[name].properties

    def all_asked(self, resource_type: str, count: int) -> list[dict[str, Any]]:
        found = [each.properties for each in self.resources.values() if each.type == resource_type]
        self.assertEqual(len(found), count, resource_type)
        return found

    def variables(self, function: str) -> Any:
        return self.asked(function)["Environment"]["Variables"]

    def uploaded(self, function: str) -> zipfile.ZipFile:
        code = self.asked(function)["Code"]
        stored = self.client("s3").get_object(Bucket=code["S3Bucket"], Key=code["S3Key"])
        return zipfile.ZipFile(io.BytesIO(stored["Body"].read()))

    def routed_to(self) -> str:
        route = self.asked("HttpApi")["Body"]["paths"]["$default"]["x-amazon-apigateway-any-method"]
        return str(route["x-amazon-apigateway-integration"]["uri"].split("/")[-2])

    def test_the_two_commands_give_a_stack_with_no_options_whose_tables_work(self) -> None:
        outputs = self.deploy(ROOT)
        url = "https://<HttpApi>.execute-api.us-east-1.amazonaws.com/"
        self.assertEqual(outputs, {"Url": url, "TablePrefix": "did-resolver"})
        self.assertFalse({"Live", "Distribution", "OriginSecret", "OperatorPolicy"} & self.resources.keys())
        self.all_asked("AWS::CloudWatch::Alarm", 11)
        self.all_asked("AWS::CloudWatch::Dashboard", 0)
        self.all_asked("AWS::IAM::Policy", 0)
        self.all_asked("AWS::DynamoDB::Table", 4)
        self.assertEqual(self.variables("ApiFunction")["DID_RESOLVER_LOGINS"], "false")
        for function, program in zip(["ApiFunction", "IndexerFunction"], PROGRAMS, strict=True):
            asked = self.asked(function)
            self.assertFalse({"ReservedConcurrentExecutions", "VpcConfig", "KmsKeyArn"} & asked.keys())
            self.assertTrue(self.uploaded(function).read("bootstrap") == program.read_bytes())
        # Unqualified, so that a change of parameters takes effect.
        self.assertRegex(self.routed_to(), r":function:did-resolver-ApiFunction-\w+$")
        self.assertIn(self.asked("ApiFunctionEveryRoutePermission")["FunctionName"], self.routed_to())
        self.assertEqual(self.variables("ApiFunction")["DID_RESOLVER_ORIGIN_SECRET"], "")
        summary = self.run_command("did-resolver", "import", str(ROOT / "demo/wallet.jsonl"))
        self.assertEqual(summary, "2 stored, 0 already present, 0 refused\n")

    def test_production_tests_each_version_and_is_reached_only_through_the_firewall(self) -> None:
        outputs = self.deploy(ROOT, "--config-env", "production")
        for hook in ["Publisher", "SmokeTest"]:
            module = self.asked(hook)["Handler"].removesuffix(".handle")
            self.assertIn(f"{module}.py", self.uploaded(hook).namelist())
        self.assertEqual(outputs["Url"], "https://<Distribution.DomainName>/")
        self.assertEqual(self.routed_to(), "<Live>")
        self.assertEqual(self.asked("ApiFunctionEveryRoutePermission")["FunctionName"], "<Live>")
        pace = self.asked("DeploymentGroup")["DeploymentConfigName"]
        self.assertEqual(pace, "CodeDeployDefault.LambdaCanary10Percent5Minutes")
        self.all_asked("AWS::CloudWatch::Dashboard", 1)

        distribution = self.asked("Distribution")["DistributionConfig"]
        self.assertEqual(distribution["WebACLId"], "<WebAcl.Arn>")
        [rule] = self.asked("WebAcl")["Rules"]
        self.assertEqual(rule["Statement"]["RateBasedStatement"]["Limit"], 600)
        secret = "{{resolve:secretsmanager:<OriginSecret>}}"
        header = {"HeaderName": "x-origin-secret", "HeaderValue": secret}
        self.assertEqual(distribution["Origins"][0]["OriginCustomHeaders"], [header])
        self.assertEqual(self.variables("ApiFunction")["DID_RESOLVER_ORIGIN_SECRET"], secret)
        self.assertEqual(self.variables("SmokeTest")["ORIGIN_SECRET"], secret)

        [statement] = self.asked("OperatorPolicy")["PolicyDocument"]["Statement"]
        indexer = self.asked("IndexerRole")["Policies"][0]["PolicyDocument"]["Statement"][0]
        self.assertLessEqual(set(indexer["Action"]), set(statement["Action"]))
        self.assertLessEqual(set(indexer["Resource"]), set(statement["Resource"]))
        self.assertIn("Policy", self.client("iam").get_policy(PolicyArn=outputs["OperatorPolicyArn"]))

    def test_logins_get_a_table_that_forgets_and_the_api_may_write_to_no_other(self) -> None:
        self.deploy(ROOT, Logins="true", Realms="https://a.test,shop", KmsKeyArn=KEY, CreateTables="false")
        self.assertEqual(self.variables("ApiFunction")["DID_RESOLVER_REALMS"], "https://a.test,shop")
        self.assertEqual(self.variables("ApiFunction")["DID_RESOLVER_LOGINS"], "true")
        self.all_asked("AWS::DynamoDB::Table", 2)
        table = self.asked("Logins")
        self.assertEqual(table["TableName"], "did-resolver-logins")
        self.assertEqual(table["TimeToLiveSpecification"], {"AttributeName": "deleteAt", "Enabled": True})
        self.assertEqual(table["SSESpecification"]["KMSMasterKeyId"], KEY)
        self.assertEqual(table["OnDemandThroughput"]["MaxWriteRequestUnits"], 500)
        self.assertNotIn("PointInTimeRecoverySpecification", table)

        policies = [*self.asked("ApiRole")["Policies"], *self.all_asked("AWS::IAM::Policy", 2)]
        statements = [each for policy in policies for each in policy["PolicyDocument"]["Statement"]]
        writes = r"dynamodb:(?!BatchGetItem|GetItem|Query|Scan)"
        written = [each["Resource"] for each in statements if re.search(writes, str(each["Action"]))]
        tables = [arn.partition(":table/")[2] for arn in written]
        self.assertEqual(tables, ["did-resolver-budget", "did-resolver-logins"])

    def test_each_option_reaches_every_resource_that_it_is_for(self) -> None:
        zone = self.client("route53").create_hosted_zone(Name="example.test", CallerReference="once")
        outputs = self.deploy(
            self.unpack_release(self.arm64_programs()),
            NodeUrlArn=NODE_SECRET,
            Rollout="AllAtOnce",
            Edge="true",
            WebAclArn="theirs",
            DomainName="did.example.test",
            CertificateArn=CERTIFICATE,
            HostedZoneId=zone["HostedZone"]["Id"].removeprefix("/hostedzone/"),
            SubnetIds="subnet-1,subnet-2",
            SecurityGroupIds="sg-1",
            KmsKeyArn=KEY,
            PermissionsBoundaryArn=BOUNDARY,
            DeletionProtection="true",
            MaxReadUnits=17,
            MaxWriteUnits=18,
            IndexerMode="EachMinute",
            IndexerMemorySize=256,
        )
        self.assertEqual(str(self.variables("ApiFunction")["DID_RESOLVER_MAX_READ_UNITS"]), "17")
        self.assertEqual(self.variables("IndexerFunction")["DID_RESOLVER_INDEXER_MODE"], "EachMinute")
        self.assertEqual(self.asked("IndexerFunction")["MemorySize"], 256)
        for role in self.all_asked("AWS::IAM::Role", 4):
            self.assertEqual(role["PermissionsBoundary"], BOUNDARY)
        for function in self.all_asked("AWS::Lambda::Function", 4):
            self.assertEqual(function["KmsKeyArn"], KEY)
        for encrypted in [*self.all_asked("AWS::Logs::LogGroup", 4), self.asked("OriginSecret")]:
            self.assertEqual(encrypted["KmsKeyId"], KEY)
        self.assertEqual(self.asked("Budget")["SSESpecification"]["KMSMasterKeyId"], KEY)
        for table in map(self.asked, ["Transactions", "Documents", "Index"]):
            self.assertEqual(table["SSESpecification"]["KMSMasterKeyId"], KEY)
            self.assertEqual(
                table["OnDemandThroughput"], {"MaxReadRequestUnits": 17, "MaxWriteRequestUnits": 18}
            )
            self.assertIs(table["DeletionProtectionEnabled"], True)
        for name in ["ApiFunction", "IndexerFunction"]:
            network = {"SubnetIds": ["subnet-1", "subnet-2"], "SecurityGroupIds": ["sg-1"]}
            self.assertEqual(self.asked(name)["VpcConfig"], network)
            self.assertEqual(self.asked(name)["Architectures"], ["arm64"])
            self.assertEqual(self.variables(name)["DID_RESOLVER_NODE_URL_ARN"], NODE_SECRET)
        policies = self.all_asked("AWS::IAM::Policy", 3)
        allowed = {policy["PolicyDocument"]["Statement"][0]["Resource"] for policy in policies}
        self.assertEqual(allowed, {NODE_SECRET, KEY, "*"})

        self.assertEqual(self.asked("Distribution")["DistributionConfig"]["WebACLId"], "theirs")
        self.all_asked("AWS::WAFv2::WebACL", 0)
        self.all_asked("AWS::ApiGatewayV2::DomainName", 0)
        self.assertEqual(self.asked("Record")["AliasTarget"]["DNSName"], "<Distribution.DomainName>")
        self.assertEqual(outputs["Url"], "https://did.example.test/")

    def test_the_first_parameters_still_take_effect(self) -> None:
        settings = {"NODE_URL": "http://127.0.0.1:1", "ALLOW_STALE": "true", "MAX_AGE": "11"}
        settings |= {"FORWARD": "true", "TABLE_PREFIX": "restored", "SCAN_MB": "12", "DAILY_BUDGET": "0.5"}
        outputs = self.deploy(
            self.unpack_release(),
            NodeUrl=settings["NODE_URL"],
            IndexerState="DISABLED",
            AllowStale="true",
            MaxAge=11,
            Forward="true",
            TablePrefix="restored",
            CreateTables="false",
            Architecture="x86_64",
            MemorySize=2048,
            ScanMegabytes=12,
            DailyBudget="0.5",
            RateLimit=13,
            BurstLimit=14,
            MaxConcurrency=15,
            LogRetentionDays=7,
            AlarmTopicArn="topic",
            MaxLagBlocks=16,
            TrustBlocks="17,20-30,40-",
            EveryBlock="true",
            DomainName="did.example.test",
            CertificateArn=CERTIFICATE,
        )
        variables = self.variables("ApiFunction")
        self.assertEqual({name: str(variables[f"DID_RESOLVER_{name}"]) for name in settings}, settings)
        self.assertEqual(self.variables("IndexerFunction")["DID_RESOLVER_TRUST_BLOCKS"], "17,20-30,40-")
        self.assertEqual(self.variables("IndexerFunction")["DID_RESOLVER_EVERY_BLOCK"], "true")
        [table] = self.all_asked("AWS::DynamoDB::Table", 1)
        self.assertEqual(table["TableName"], variables["DID_RESOLVER_BUDGET_PREFIX"] + "-budget")
        for resource, name, value in [
            ("ApiFunction", "MemorySize", 2048),
            ("ApiFunction", "ReservedConcurrentExecutions", 15),
            ("IndexerFunctionEachMinute", "State", "DISABLED"),
            ("ApiLogs", "RetentionInDays", 7),
            ("SyncLag", "Threshold", 16),
            ("SyncLag", "AlarmActions", ["topic"]),
            ("NodesDisagree", "AlarmActions", ["topic"]),
        ]:
            self.assertEqual(self.asked(resource)[name], value)
        limits = self.asked("HttpApiApiGatewayDefaultStage")["DefaultRouteSettings"]
        self.assertEqual(limits, {"ThrottlingRateLimit": 13, "ThrottlingBurstLimit": 14})
        self.assertEqual(self.uploaded("ApiFunction").getinfo("bootstrap").external_attr >> 16, 0o100755)
        self.assertEqual(outputs["DomainTarget"], "<Domain.RegionalDomainName>")

    def test_build_and_deploy_take_the_architecture_from_one_place(self) -> None:
        shutil.copytree(ROOT / "infra", self.folder / "infra")
        for name in ["template.yaml", "Cargo.toml"]:
            shutil.copy(ROOT / name, self.folder)
        settings = (
            (ROOT / "samconfig.toml").read_text().replace("Architecture=x86_64", "Architecture=arm64", 1)
        )
        (self.folder / "samconfig.toml").write_text(re.sub('"NodeUrl=.*"', """'NodeUrl=""'""", settings))
        self.deploy(self.folder)
        self.assertEqual(self.asked("ApiFunction")["Architectures"], ["arm64"])
        self.assertNotIn("IndexerFunction", self.resources)
        # With no Rust, it gets as far as saying what it would build.
        self.assertIn("architecture: arm64 functions: ApiFunction", sam(self.folder, "build").stderr)

    def test_a_release_refuses_programs_of_two_architectures(self) -> None:
        refusal = self.bundle([PROGRAMS[0], self.arm64_programs()[0]])
        self.assertEqual(refusal.returncode, 1)
        self.assertIn("different architectures", refusal.stderr)

    def test_a_rollout_notices_every_parameter_that_a_version_holds(self) -> None:
        function = TEMPLATE["Globals"]["Function"], TEMPLATE["Resources"]["ApiFunction"]["Properties"]
        # Concurrency belongs to the function, and not to a version.
        held = names_used(function) & TEMPLATE["Parameters"].keys() - {"MaxConcurrency"}
        watched = TEMPLATE["Resources"]["GradualRollout"]["Properties"]["Parameters"]["Settings"]
        self.assertEqual(names_used(watched), held)


if __name__ == "__main__":
    unittest.main()
