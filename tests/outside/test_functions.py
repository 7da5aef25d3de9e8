"""The built functions under the Lambda emulator, with what surrounds them in AWS played by moto."""

import contextlib
import importlib
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
import unittest
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from unittest.mock import patch

from moto import settings as moto_settings
from moto.core.authorization import ActionAuthenticatorMixin
from moto_aws import ACCOUNT, BUILD, NOW, PARSE_TEMPLATE, ROOT, WithMoto
from plan import Plan

sys.path.append(str(ROOT / "infra/hooks"))
sys.dont_write_bytecode = True  # `sam deploy` uploads that folder whole.

PREFIX = "did-resolver"
RESOLVE = json.loads((ROOT / "events/resolvedid.json").read_text())


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def resources_of(name: str, resource_type: str) -> list[Any]:
    resources = PARSE_TEMPLATE((ROOT / "infra" / name).read_text())["Resources"].values()
    return [resource["Properties"] for resource in resources if resource["Type"] == resource_type]


class Functions(WithMoto):
    def start(self, function: str = "ApiFunction", **variables: str) -> str:
        address = free_address()
        self.log = Path(self.enterContext(tempfile.TemporaryDirectory())) / "log"
        command: list[Any] = [os.environ["LAMBDA_EMULATOR"], "--runtime-interface-emulator-address", address]
        command += ["--runtime-api-address", free_address(), BUILD / function / "bootstrap"]
        environment = {"AWS_REGION": "us-east-1", "AWS_ACCESS_KEY_ID": "a", "AWS_SECRET_ACCESS_KEY": "b"}
        for service in ["DYNAMODB", "SECRETS_MANAGER", "SSM"]:
            environment[f"AWS_ENDPOINT_URL_{service}"] = self.endpoint
        environment |= {"DID_RESOLVER_NOW": NOW, **variables}
        with self.log.open("w") as log:
            emulator = subprocess.Popen(command, env=environment, stdout=log, stderr=subprocess.DEVNULL)
        self.addCleanup(emulator.wait)
        self.addCleanup(emulator.terminate)
        while True:
            self.assertIsNone(emulator.poll())
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", int(address.split(":")[1]))) == 0:
                    return f"http://{address}"
            time.sleep(0.01)

    def invoke(self, url: str, event: Any = RESOLVE) -> None:
        request = f"{url}/2015-03-31/functions/function/invocations", json.dumps(event).encode()
        try:
            urllib.request.urlopen(*request, timeout=60).close()
        except urllib.error.HTTPError as failure:  # The log says why.
            failure.close()

    def listen(self) -> tuple[str, list[tuple[str, Any]]]:
        """A server that answers `{}`, and the path and body of each request that it has had."""
        heard: list[tuple[str, Any]] = []

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                heard.append((self.path, json.loads(self.rfile.read(int(self.headers["content-length"])))))
                with contextlib.suppress(ConnectionError):  # A function drops its other calls when one fails.
                    self.send_response_only(200)
                    self.end_headers()
                    self.wfile.write(b"{}")

            do_PUT = do_POST

        server = HTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}", heard

    def credentials_for(self, actions: list[str]) -> dict[str, str]:
        iam = self.client("iam")
        trust = {"Version": "2012-10-17", "Statement": []}
        role = iam.create_role(RoleName="reader", AssumeRolePolicyDocument=json.dumps(trust))["Role"]
        policy = trust | {"Statement": [{"Effect": "Allow", "Action": actions, "Resource": "*"}]}
        iam.put_role_policy(RoleName="reader", PolicyName="read", PolicyDocument=json.dumps(policy))
        session = self.client("sts").assume_role(RoleArn=role["Arn"], RoleSessionName="test")["Credentials"]
        return {
            "AWS_ACCESS_KEY_ID": session["AccessKeyId"],
            "AWS_SECRET_ACCESS_KEY": session["SecretAccessKey"],
            "AWS_SESSION_TOKEN": session["SessionToken"],
        }

    def test_the_node_url_comes_from_a_secret_or_a_parameter_and_stays_out_of_the_log(self) -> None:
        self.create_tables(PREFIX)
        # A node for each, since a function's last calls can arrive after it has answered.
        first_node, first_heard = self.listen()
        second_node, second_heard = self.listen()
        secret = self.client("secretsmanager").create_secret(
            Name="node", SecretString=f"{first_node}/key-one"
        )
        self.client("ssm").put_parameter(
            Name="/eid/node", Value=f"{second_node}/key-two\n", Type="SecureString"
        )
        parameter = f"arn:aws:ssm:us-east-1:{ACCOUNT}:parameter/eid/node"
        [statement] = resources_of("roles.yaml", "AWS::IAM::Policy")[0]["PolicyDocument"]["Statement"]
        role = self.credentials_for([*statement["Action"], "dynamodb:*"])
        # From here on, moto checks each request's signature and action.
        self.enterContext(patch.object(moto_settings, "INITIAL_NO_AUTH_ACTION_COUNT", 0))
        self.enterContext(patch.object(ActionAuthenticatorMixin, "request_count", 0))

        for function, arn, heard, path in [
            ("ApiFunction", secret["ARN"], first_heard, "/key-one"),
            ("IndexerFunction", parameter, second_heard, "/key-two"),
        ]:
            url = self.start(function, DID_RESOLVER_NODE_URL_ARN=arn, DID_RESOLVER_RUN_SECONDS="3", **role)
            for _ in range(10):  # On a slow machine, a run can end before it has asked its node.
                if not heard:
                    self.invoke(url)
            self.assertEqual({asked for asked, _ in list(heard)}, {path}, self.log.read_text())
            self.assertNotIn("key-", self.log.read_text())

        for arn, credentials, cause in [
            (f"{parameter}-absent", role, "ParameterNotFound"),
            (parameter, role | {"AWS_SECRET_ACCESS_KEY": "wrong"}, "403"),
        ]:
            self.invoke(self.start("ApiFunction", DID_RESOLVER_NODE_URL_ARN=arn, **credentials))
            self.assertRegex(self.log.read_text(), f"cannot run.*DID_RESOLVER_NODE_URL_ARN: .*{cause}")

    def test_the_log_gives_the_alarms_and_the_dashboard_their_metrics(self) -> None:
        url = self.start(AWS_LAMBDA_FUNCTION_VERSION="7")
        self.invoke(url, RESOLVE | {"body": f'[{RESOLVE["body"]}, {{"id": 1, "method": "resolvedid"}}]'})
        self.create_tables(PREFIX)
        self.invoke(url)
        lines = [json.loads(text) for text in self.log.read_text().splitlines() if "trace_id" in text]
        plan = Plan(Rollout="AllAtOnce", Dashboard="true")
        with_no_tables, with_empty_tables = (plan.metrics_from("ApiLogs", line) for line in lines)

        store = f"Store={PREFIX}"
        for dimensions in [(store,), (store, "Method=resolvedid")]:
            for name, value in [("Calls", 2), ("Refusals", 1), ("Errors", 1)]:
                self.assertEqual(with_no_tables[(name, *dimensions)], value)
            self.assertEqual(with_empty_tables[("Unavailable", *dimensions)], 1)
            self.assertGreater(with_empty_tables[("Latency", *dimensions)], 0)
            self.assertNotIn(("Errors", *dimensions), with_empty_tables)
        self.assertEqual(with_no_tables[("FailedRequests", store, "Version=7")], 1)

        reported = with_no_tables | with_empty_tables
        shapes = {(name, *sorted(each.split("=")[0] for each in rest)) for name, *rest in reported}
        searches = re.findall(
            r'Resolver,([\w,]+)}.*?MetricName=\\"(\w+)', plan["Monitoring/Dashboard"]["DashboardBody"]
        )
        watched = [(name, *dimensions.split(",")) for dimensions, name in searches]
        for metric in [
            plan["Monitoring/CallErrors"],
            plan["Monitoring/Unavailable"],
            plan["GradualRollout/NewVersionFails"]["Metrics"][0]["MetricStat"]["Metric"],
        ]:
            watched.append((metric["MetricName"], *(each["Name"] for each in metric["Dimensions"])))
        self.assertEqual(len(watched), 6)
        self.assertLessEqual(set(watched), shapes)

    def test_the_smoke_test_passes_only_a_version_that_can_answer(self) -> None:
        codedeploy, heard = self.listen()
        self.enterContext(patch("smoke_test.PAUSE_SECONDS", 0))

        def verdict(secret: str = "sesame", **variables: str) -> Any:
            version = self.start("ApiFunction", DID_RESOLVER_ORIGIN_SECRET="sesame", **variables)
            endpoints = {"AWS_ENDPOINT_URL_LAMBDA": version, "AWS_ENDPOINT_URL_CODEDEPLOY": codedeploy}
            with patch.dict(
                os.environ, endpoints, NEW_VERSION="function", ORIGIN_SECRET=secret, AWS_MAX_ATTEMPTS="1"
            ):
                event = {"DeploymentId": "d-1", "LifecycleEventHookExecutionId": "hook"}
                importlib.import_module("smoke_test").handle(event, None)
            return heard.pop()[1]["status"]

        self.assertEqual(verdict(), "Failed", "with no tables")
        self.create_tables(PREFIX)
        self.assertEqual(verdict(), "Succeeded", "with an index that is not filled yet")
        self.run_command(PREFIX, "import", str(ROOT / "demo/wallet.jsonl"))
        self.assertEqual(verdict(), "Succeeded")
        self.assertEqual(verdict(secret="other"), "Failed")
        self.assertEqual(verdict(DID_RESOLVER_MAX_AGE="never"), "Failed", "when it cannot start")
        self.client("dynamodb").delete_table(TableName=f"{PREFIX}-transactions")
        self.assertEqual(verdict(), "Failed", "when it is healthy but cannot resolve")

    def test_the_publisher_answers_cloudformation_with_a_version_or_a_reason(self) -> None:
        cloudformation, heard = self.listen()
        role = self.client("iam").create_role(RoleName="api", AssumeRolePolicyDocument="{}")["Role"]["Arn"]
        self.client("lambda").create_function(
            FunctionName="api",
            Runtime="provided.al2023",
            Handler="bootstrap",
            Role=role,
            Code={"ZipFile": b"code"},
        )

        def answer(request_type: str, function: str, **more: str) -> Any:
            event = {"StackId": "s", "RequestId": "r", "LogicalResourceId": "NewVersion", **more}
            event |= {"RequestType": request_type, "ResponseURL": cloudformation}
            properties = {"ResourceProperties": {"FunctionName": function}}
            importlib.import_module("publish_version").handle(event | properties, None)
            sent = heard.pop()[1]
            return sent["Status"], sent["PhysicalResourceId"]

        self.assertEqual(answer("Create", "api"), ("SUCCESS", "1"))
        self.client("lambda").update_function_configuration(FunctionName="api", MemorySize=512)
        self.assertEqual(answer("Update", "api", PhysicalResourceId="1"), ("SUCCESS", "2"))
        self.assertEqual(answer("Update", "absent", PhysicalResourceId="2"), ("FAILED", "2"))
        self.assertEqual(answer("Delete", "absent", PhysicalResourceId="2"), ("SUCCESS", "2"))


class SmokeTest(unittest.TestCase):
    def check(self, *answers: object) -> list[Any]:
        """The calls that it makes of a version which answers so."""
        with patch("smoke_test.ask", side_effect=answers) as ask, patch("smoke_test.PAUSE_SECONDS", 0):
            importlib.import_module("smoke_test").check()
        return [json.loads(each.args[2]) for each in ask.call_args_list if each.args[0] == "POST"]

    def test_it_forgives_a_stray_failure_but_not_a_lasting_one(self) -> None:
        good, failed, crashed = {"result": 1}, {"error": {"code": -32001}}, RuntimeError()
        calls = self.check(crashed, good, failed, good, failed, crashed, good)
        self.assertEqual([each["method"] for each in calls], ["resolvedid"] * 2 + ["query"] * 3)
        with self.assertRaisesRegex(RuntimeError, "query gave"):
            self.check(good, good, failed, failed, failed, good)

    def test_nobody_can_know_the_did_that_it_resolves(self) -> None:
        first, second = (self.check(*[{"result": {}}] * 3)[0]["params"]["did"] for _ in range(2))
        self.assertNotEqual(first, second)


if __name__ == "__main__":
    unittest.main(buffer=True)
