//! Holds an exchange to the OpenAPI description. `World` does so with every one that a test makes.

use std::collections::HashMap;
use std::sync::LazyLock;

use axum::http::Method;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::world::Reply;

const JSON_RPC_PATHS: [&str; 5] = ["/", "/eid", "/eid/", "/resolve", "/resolve/"];
/// What a route or a method that does not exist answers with.
const FAILURE: &str = "/components/schemas/Failure";

pub static DESCRIPTION: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(include_str!("../../src/api/openapi.json")).unwrap());

static COMPILED: LazyLock<(boon::Schemas, HashMap<String, boon::SchemaIndex>)> =
    LazyLock::new(|| {
        let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
        compiler.add_resource("urn:openapi", DESCRIPTION.clone()).unwrap();
        let pointers = schemas_under(String::new()).into_iter().chain([FAILURE.into()]);
        let by_pointer = HashMap::from_iter(pointers.map(|pointer| {
            let url = format!("urn:openapi#{}", utf8_percent_encode(&pointer, NON_ALPHANUMERIC));
            (pointer, compiler.compile(&url, &mut schemas).unwrap())
        }));
        (schemas, by_pointer)
    });

/// The operation's path as the description writes it.
pub fn template_of(method: &Method, path: &str) -> Option<&'static str> {
    let fits = |template: &str| match template.strip_suffix("{did}") {
        // A DID URL may hold a slash.
        Some(start) => path.starts_with(start),
        None => {
            let (wanted, found) = (template.split('/'), path.split('/'));
            wanted.clone().count() == found.clone().count()
                && wanted.zip(found).all(|(a, b)| a == b || (a.starts_with('{') && !b.is_empty()))
        }
    };
    let mut paths = DESCRIPTION["paths"].as_object().unwrap().iter();
    let described = paths.find(|(it, item)| fits(it) && item.get(name_of(method)).is_some());
    described.map(|(template, _)| template.as_str())
}

/// Why the reply is not as described, if it is not.
pub fn check_reply(method: &Method, path: &str, reply: &Reply) -> Result<(), String> {
    let is_json_rpc = method == Method::POST && JSON_RPC_PATHS.contains(&path);
    if is_json_rpc || [Method::HEAD, Method::OPTIONS].contains(method) {
        return Ok(());
    }
    let Some(operation) = operation_of(method, path) else {
        return validate(FAILURE, &reply.json);
    };
    let response = follow(format!("{operation}/responses/{}", reply.status))?;
    for name in at(&response)["headers"].as_object().into_iter().flat_map(|all| all.keys()) {
        let is_required = at(&follow(format!("{response}/headers/{name}"))?)["required"] == true;
        if is_required && !reply.headers.contains_key(name) {
            return Err(format!("the header {name} is missing"));
        }
    }
    if reply.bytes.is_empty() || reply.headers.contains_key("content-encoding") {
        return Ok(());
    }
    let media_type = reply.header("content-type").trim_end_matches("; charset=utf-8");
    let content = follow(format!("{response}/content/{}", escape(media_type)))?;
    let text = || Value::from(String::from_utf8_lossy(&reply.bytes));
    let body = if media_type.starts_with("text/") { &text() } else { &reply.json };
    validate(&format!("{content}/schema"), body)
}

/// For a body that the server accepted.
pub fn check_request(path: &str, body: &Value) -> Result<(), String> {
    let schema = operation_of(&Method::POST, path)
        .map(|operation| format!("{operation}/requestBody/content/application~1json/schema"));
    match schema.filter(|schema| DESCRIPTION.pointer(schema).is_some()) {
        Some(schema) => validate(&schema, body),
        None => Ok(()),
    }
}

fn operation_of(method: &Method, path: &str) -> Option<String> {
    Some(format!("/paths/{}/{}", escape(template_of(method, path)?), name_of(method)))
}

fn name_of(method: &Method) -> String {
    method.as_str().to_lowercase()
}

fn escape(name: &str) -> String {
    name.replace('~', "~0").replace('/', "~1")
}

fn at(pointer: &str) -> &'static Value {
    DESCRIPTION.pointer(pointer).unwrap()
}

/// The pointer, or the one that it refers to.
fn follow(pointer: String) -> Result<String, String> {
    let found = DESCRIPTION.pointer(&pointer).ok_or(format!("{pointer} is not described"))?;
    Ok(found["$ref"].as_str().map_or(pointer, |target| target[1..].into()))
}

fn validate(pointer: &str, instance: &Value) -> Result<(), String> {
    let (schemas, by_pointer) = &*COMPILED;
    schemas.validate(instance, by_pointer[pointer]).map_err(|error| format!("{error:#}"))
}

/// The pointer of each `schema` member under `pointer`.
fn schemas_under(pointer: String) -> Vec<String> {
    let names = at(&pointer).as_object().into_iter().flat_map(|members| members.keys());
    let inner = names.flat_map(|name| match format!("{pointer}/{}", escape(name)) {
        schema if name == "schema" => vec![schema],
        other => schemas_under(other),
    });
    inner.collect()
}
