//! What DynamoDB would bill for a request, from the sizes of its items.

use serde_json::Value;

const READ_BYTES: usize = 4096;
const WRITE_BYTES: usize = 1024;

pub fn billed(action: &str, request: &Value, reply: &Value) -> usize {
    let read = |bytes: usize| bytes.div_ceil(READ_BYTES).max(1);
    let write = |write: &Value| {
        let item = members(write).map(|details| size(&details["Item"])).sum::<usize>();
        item.div_ceil(WRITE_BYTES).max(1)
    };
    match action {
        "GetItem" => read(size(&reply["Item"])),
        "BatchGetItem" => members(&reply["Responses"]).flat_map(elements).map(size).map(read).sum(),
        "Query" | "Scan" => {
            let units = read(elements(&reply["Items"]).map(size).sum());
            if request["ConsistentRead"] == true { units } else { units.div_ceil(2) }
        }
        "TransactWriteItems" => 2 * elements(&request["TransactItems"]).map(write).sum::<usize>(),
        "BatchWriteItem" => members(&request["RequestItems"]).flat_map(elements).map(write).sum(),
        _ => {
            let bytes = size(&request["Item"]) + size(&request["ExpressionAttributeValues"]);
            bytes.div_ceil(WRITE_BYTES)
        }
    }
}

fn size(item: &Value) -> usize {
    let of_value = |value: &Value| match value["B"].as_str() {
        Some(base64) => base64.len() * 3 / 4,
        None => members(value).filter_map(Value::as_str).map(str::len).sum(),
    };
    item.as_object().into_iter().flatten().map(|(name, value)| name.len() + of_value(value)).sum()
}

fn members(object: &Value) -> impl Iterator<Item = &Value> {
    object.as_object().into_iter().flat_map(|members| members.values())
}

fn elements(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}
