"""moto on loopback, taught what it lacks to take a whole `sam deploy`."""

import json
import logging
import os
import subprocess
import unittest
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import boto3
from moto.cloudformation import models, parsing
from moto.moto_api._internal.models import moto_api_backend
from moto.server import ThreadedMotoServer
from samtranslator.parser.parser import Parser  # type: ignore[import-untyped]
from samtranslator.translator.translator import Translator  # type: ignore[import-untyped]

ROOT = Path(__file__).parents[2]
BUILD = ROOT / ".aws-sam/build"
ACCOUNT = "123456789012"
NOW = "2026-12-22T00:00:00Z"
PARSE_TEMPLATE = models.Stack.parse_template
CLEAN_JSON = parsing.clean_json
CREATE_RESOURCE = parsing.parse_and_create_resource
# moto's CloudFormation creates these. For the rest it has no model, or one that lacks what we use.
CREATED_TYPES = {
    "AWS::CloudFormation::Stack",
    "AWS::CloudWatch::Dashboard",
    "AWS::DynamoDB::Table",
    "AWS::Events::Rule",
    "AWS::IAM::ManagedPolicy",
    "AWS::IAM::Policy",
    "AWS::IAM::Role",
    "AWS::Lambda::Function",
    "AWS::Logs::LogGroup",
    "AWS::Route53::RecordSet",
    "AWS::S3::Bucket",
}


@dataclass
class Resource:
    """As CloudFormation would ask for it, with every condition and reference resolved."""

    type: str
    properties: dict[str, Any]


class StandIn:
    """Its id is `<LogicalId>`, and its attributes are `<LogicalId.Name>`."""

    def __init__(self, logical_id: str) -> None:
        self.logical_resource_id = logical_id
        self.physical_resource_id = f"<{logical_id}>"

    def is_created(self) -> bool:
        return True

    def get_cfn_attribute(self, name: str) -> str:
        return f"<{self.logical_resource_id}.{name}>"


def transformed(text: str) -> Any:
    """What CloudFormation does on its side to a template that names SAM's transform."""
    template = PARSE_TEMPLATE(text)
    if "Transform" not in template:
        return template
    return Translator({}, Parser()).translate(json.loads(json.dumps(template)), {})


def resolved(value: Any, stack: Any) -> Any:
    """moto cuts an attribute's name at a dot, and leaves `AWS::NoValue` in a list."""
    if isinstance(value, dict) and "Fn::GetAtt" in value:
        resource, *attribute = value["Fn::GetAtt"]
        value = {"Fn::GetAtt": [resource, ".".join(attribute)]}
    result = CLEAN_JSON(value, stack)
    return [item for item in result if item is not None] if isinstance(result, list) else result


def nested_output(stack: Any, name: str) -> Any:
    return stack.output_map[name.removeprefix("Outputs.")].value


def parse_change_set(change_set: models.ChangeSet) -> None:
    change_set.template_dict = transformed(change_set.template)


def apply_with_outputs(change_set: models.ChangeSet) -> None:
    change_set.stack.update(change_set.template, parameters=change_set.parameters)


class WithMoto(unittest.TestCase):
    def setUp(self) -> None:
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        logging.getLogger("samtranslator").setLevel(logging.ERROR)
        server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
        server.start()
        self.addCleanup(server.stop)
        self.addCleanup(moto_api_backend.reset)
        # moto finds a template in its S3 only under this name.
        self.endpoint = f"http://localhost:{server.get_host_and_port()[1]}"
        credentials = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
        settings = {"AWS_ENDPOINT_URL": self.endpoint, "DID_RESOLVER_NOW": NOW}
        self.enterContext(patch.dict(os.environ, credentials | settings))

        self.resources: dict[str, Resource] = {}
        for owner, name, replacement in [
            (parsing, "parse_and_create_resource", self.create_resource),
            (parsing, "clean_json", resolved),
            (parsing.ResourceMap, "validate_outputs", lambda _: None),
            (models.Stack, "parse_template", staticmethod(transformed)),
            (models.Stack, "get_cfn_attribute", nested_output),
            (models.ChangeSet, "_parse_template", parse_change_set),
            (models.ChangeSet, "apply", apply_with_outputs),
        ]:
            self.enterContext(patch.object(owner, name, replacement, create=name == "get_cfn_attribute"))

    def client(self, service: Any) -> Any:
        return boto3.Session().client(service)

    def run_command(self, prefix: str, *arguments: str) -> str:
        command = [str(ROOT / "target/debug/did-resolver"), "--table-prefix", prefix, *arguments]
        return subprocess.check_output(command, text=True)

    def create_tables(self, prefix: str, template: str = "tables") -> None:
        self.client("cloudformation").create_stack(
            StackName=template,
            TemplateBody=(ROOT / f"infra/{template}.yaml").read_text(),
            Parameters=[{"ParameterKey": "Prefix", "ParameterValue": prefix}],
        )

    def create_sam_bucket(self) -> None:
        """SAM would make this stack itself, but moto loses the tag that SAM then looks for."""
        template = {
            "Resources": {"Bucket": {"Type": "AWS::S3::Bucket"}},
            "Outputs": {"SourceBucket": {"Value": {"Ref": "Bucket"}}},
        }
        self.client("cloudformation").create_stack(
            StackName="aws-sam-cli-managed-default",
            TemplateBody=json.dumps(template),
            Tags=[{"Key": "ManagedStackSource", "Value": "AwsSamCli"}],
        )
        self.resources.clear()

    def create_resource(self, name: str, declared: Any, stack: Any, *others: Any, **named: Any) -> Any:
        if "Condition" in declared and not stack.lazy_condition_map[declared["Condition"]]:
            return None
        properties = resolved(declared.get("Properties", {}), stack)
        self.resources[name] = Resource(declared["Type"], properties)
        if declared["Type"] in CREATED_TYPES:
            return CREATE_RESOURCE(name, declared, stack, *others, **named)
        return StandIn(name)
