"""Tries a new version of the API function before CodeDeploy gives it any traffic."""

import json
import os
from typing import Any

import boto3

RESOLVE = {"id": 1, "method": "resolvedid", "params": {"did": "did:elastos:smoke-test"}}
# An index that is still filling is not the new version's fault.
NOT_FILLED_YET = -32002


def ask(method: str, path: str, body: str = "") -> Any:
    event = {
        "version": "2.0",
        "rawPath": path,
        "headers": {"x-origin-secret": os.environ["ORIGIN_SECRET"]},
        "requestContext": {"http": {"method": method}, "timeEpoch": 0},
        "body": body,
    }
    outcome = boto3.client("lambda").invoke(FunctionName=os.environ["NEW_VERSION"], Payload=json.dumps(event))
    response = json.load(outcome["Payload"])
    if response.get("statusCode") != 200:
        raise RuntimeError(f"{method} {path} gave {response}")
    return json.loads(response["body"])


def check() -> None:
    ask("GET", "/health")
    answer = ask("POST", "/", json.dumps(RESOLVE))
    if "result" not in answer and answer["error"]["code"] != NOT_FILLED_YET:
        raise RuntimeError(f"resolvedid gave {answer}")


def handle(event: dict[str, str], _context: object) -> None:
    has_passed = False
    try:
        check()
        has_passed = True
    except Exception as error:  # With no verdict, CodeDeploy would wait for an hour.
        print(f"The smoke test failed: {error!r}")
    boto3.client("codedeploy").put_lifecycle_event_hook_execution_status(
        deploymentId=event["DeploymentId"],
        lifecycleEventHookExecutionId=event["LifecycleEventHookExecutionId"],
        status="Succeeded" if has_passed else "Failed",
    )
