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
    let call = Call { database, body };
    let outcome = match target.strip_prefix("DynamoDB_20120810.").unwrap_or_default() {
        "BatchExecuteStatement" => call.to(Database::batch_execute_statement),
        "BatchGetItem" => call.to(Database::batch_get_item),
        "BatchWriteItem" => call.to(Database::batch_write_item),
        "CreateTable" => call.to(Database::create_table),
        "DeleteItem" => call.to(Database::delete_item),
        "DeleteTable" => call.to(Database::delete_table),
        "DescribeTable" => call.to(Database::describe_table),
        "DescribeTimeToLive" => call.to(Database::describe_time_to_live),
        "ExecuteStatement" => call.to(Database::execute_statement),
        "ExecuteTransaction" => call.to(Database::execute_transaction),
        "GetItem" => call.to(Database::get_item),
        "ListTables" => call.to(Database::list_tables),
        "ListTagsOfResource" => call.to(Database::list_tags_of_resource),
        "PutItem" => call.to(Database::put_item),
        "Query" => call.to(Database::query),
        "Scan" => call.to(Database::scan),
        "TransactGetItems" => call.to(Database::transact_get_items),
        "TransactWriteItems" => call.to(Database::transact_write_items),
        "UpdateItem" => call.to(Database::update_item),
        "UpdateTable" => call.to(Database::update_table),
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

struct Call<'a> {
    database: &'a Database,
    body: &'a [u8],
}

impl Call<'_> {
    fn to<Request: DeserializeOwned, Response: Serialize>(
        self,
        method: fn(&Database, Request) -> dynoxide::Result<Response>,
    ) -> dynoxide::Result<String> {
        let request = serde_json::from_slice(self.body)
            .map_err(|error| DynoxideError::ValidationException(error.to_string()))?;
        serde_json::to_string(&method(self.database, request)?)
            .map_err(|error| DynoxideError::InternalServerError(error.to_string()))
    }
}
