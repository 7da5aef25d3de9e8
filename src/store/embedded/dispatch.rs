//! Routes a request of DynamoDB's protocol to the matching Dynoxide method.

use dynoxide::{Database, DynoxideError};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::FileFault;
use crate::store::error::FILE_FAULT_CODE;

pub(super) const TARGET_HEADER: &str = "x-amz-target";
const UNKNOWN_OPERATION: &str =
    r#"{"__type":"com.amazon.coral.service#UnknownOperationException"}"#;

pub(super) fn answer(database: &Database, target: &str, body: &[u8]) -> (u16, String) {
    let outcome = match target.strip_prefix("DynamoDB_20120810.").unwrap_or_default() {
        "BatchExecuteStatement" => call(database, body, Database::batch_execute_statement),
        "BatchGetItem" => call(database, body, Database::batch_get_item),
        "BatchWriteItem" => call(database, body, Database::batch_write_item),
        "CreateTable" => call(database, body, Database::create_table),
        "DeleteItem" => call(database, body, Database::delete_item),
        "DeleteTable" => call(database, body, Database::delete_table),
        "DescribeTable" => call(database, body, Database::describe_table),
        "DescribeTimeToLive" => call(database, body, Database::describe_time_to_live),
        "ExecuteStatement" => call(database, body, Database::execute_statement),
        "ExecuteTransaction" => call(database, body, Database::execute_transaction),
        "GetItem" => call(database, body, Database::get_item),
        "ListTables" => call(database, body, Database::list_tables),
        "ListTagsOfResource" => call(database, body, Database::list_tags_of_resource),
        "PutItem" => call(database, body, Database::put_item),
        "Query" => call(database, body, Database::query),
        "Scan" => call(database, body, Database::scan),
        "TransactGetItems" => call(database, body, Database::transact_get_items),
        "TransactWriteItems" => call(database, body, Database::transact_write_items),
        "UpdateItem" => call(database, body, Database::update_item),
        "UpdateTable" => call(database, body, Database::update_table),
        _ => return (400, UNKNOWN_OPERATION.into()),
    };
    outcome.map_or_else(|error| failure(&error), |json| (200, json))
}

fn failure(error: &DynoxideError) -> (u16, String) {
    match FileFault::of(error) {
        // With a 500, the SDK would try again.
        Some(fault) => {
            (400, json!({"__type": FILE_FAULT_CODE, "message": fault.to_string()}).to_string())
        }
        None => (error.status_code(), error.to_json()),
    }
}

fn call<Request: DeserializeOwned, Response: Serialize>(
    database: &Database,
    body: &[u8],
    method: fn(&Database, Request) -> dynoxide::Result<Response>,
) -> dynoxide::Result<String> {
    let request = serde_json::from_slice(body)
        .map_err(|error| DynoxideError::ValidationException(error.to_string()))?;
    serde_json::to_string(&method(database, request)?)
        .map_err(|error| DynoxideError::InternalServerError(error.to_string()))
}
