"""A custom resource whose id is a version of the function as it now stands.

A new id makes CloudFormation count the update as a replacement, so a rollback returns to the old
version without publishing anything.
"""

import json
import urllib.request
from typing import Any

import boto3


def publish(function_name: str) -> str:
    """Lambda gives its last version again if nothing has changed."""
    client = boto3.client("lambda")
    version = client.publish_version(FunctionName=function_name)["Version"]
    client.get_waiter("published_version_active").wait(
        FunctionName=function_name, Qualifier=version, WaiterConfig={"Delay": 2, "MaxAttempts": 50}
    )
    return version


def handle(event: dict[str, Any], _context: object) -> None:
    answer = {name: event[name] for name in ("StackId", "RequestId", "LogicalResourceId")}
    answer |= {"Status": "SUCCESS", "PhysicalResourceId": event.get("PhysicalResourceId", "unpublished")}
    # Versions go when their function does.
    if event["RequestType"] != "Delete":
        try:
            answer["PhysicalResourceId"] = publish(event["ResourceProperties"]["FunctionName"])
        except Exception as error:  # With no answer, the stack would wait until its timeout.
            answer |= {"Status": "FAILED", "Reason": str(error)[:1000]}
    # The URL is signed for an empty media type.
    request = urllib.request.Request(
        event["ResponseURL"], json.dumps(answer).encode(), {"Content-Type": ""}, method="PUT"
    )
    urllib.request.urlopen(request, timeout=10).close()
