use std::io::Read;

use axum::body::Body;
use axum::http::Request;
use serde_json::{Value, json};

use crate::support::proxy::Fault;
use crate::support::world::{World, strings};

#[tokio::test]
async fn each_malformed_request_has_its_code() {
    let world = World::empty().await;
    for (body, code, message) in [
        ("", -32700, "Parse error"),
        ("{\"method\":", -32700, "Parse error"),
        ("{} {}", -32700, "Parse error"),
        ("[]", -32600, "Invalid Request"),
        ("7", -32600, "Invalid Request"),
        ("{}", -32600, "Invalid Request"),
        (r#"{"jsonrpc":"2.0","method":1}"#, -32600, "Invalid Request"),
        (r#"{"jsonrpc":"1.0","id":1,"method":"query"}"#, -32600, "Invalid Request"),
        (r#"{"jsonrpc":null,"id":1,"method":"query"}"#, -32600, "Invalid Request"),
        (r#"{"id":{},"method":"query"}"#, -32600, "Invalid Request"),
        (r#"{"id":1,"method":"resolveDID"}"#, -32601, "Method not found"),
        (r#"{"id":1,"method":"resolvedid"}"#, -32602, "Invalid params"),
        (r#"{"id":1,"method":"resolvedid","params":[]}"#, -32602, "Invalid params"),
        (r#"{"id":1,"method":"resolvedid","params":["a"]}"#, -32602, "Invalid params"),
        (
            r#"{"id":1,"method":"resolvedid","params":{"did":"did:web:a"}}"#,
            -32602,
            "Invalid params",
        ),
        (
            r#"{"id":1,"method":"resolvedid","params":{"did":"a","did":"b"}}"#,
            -32602,
            "Invalid params",
        ),
        (r#"{"id":1,"method":"query","params":{}}"#, -32602, "Query parameters invalid."),
    ] {
        let reply = world.post("/resolve", body).await;
        let error = &reply.json["error"];
        assert_eq!(
            (reply.status, &error["code"], &error["message"]),
            (200, &json!(code), &json!(message)),
            "{body}"
        );
        assert_eq!(error["data"]["trace_id"], reply.headers["x-trace-id"].to_str().unwrap());
        assert_eq!(error["data"]["retryable"], false);
    }
}

#[tokio::test]
async fn an_id_comes_back_exactly_as_sent() {
    let world = World::empty().await;
    for id in ["null", "0", "-1.50", "123456789012345678901234567890", "1e400", r#""\u0041""#] {
        let reply = world
            .post("/", format!(r#"{{"jsonrpc":"2.0","id":{id},"method":"eth_blockNumber"}}"#))
            .await;
        assert_eq!(
            String::from_utf8(reply.bytes).unwrap(),
            format!(r#"{{"jsonrpc":"2.0","id":{id},"result":"0x0"}}"#)
        );
    }
}

#[tokio::test]
async fn only_a_request_that_says_its_version_can_be_a_notification() {
    let world = World::empty().await;
    let notification = json!({"jsonrpc": "2.0", "method": "no_such_method"});
    for body in [notification.clone(), json!([notification, notification])] {
        let reply = world.post("/", body).await;
        assert_eq!((reply.status, reply.bytes.len()), (204, 0));
    }
    let batch = json!([notification, {"method": "eth_blockNumber"}, 1, {"id": "x", "method": "eth_blockNumber"}]);
    let replies = world.post("/eid/", batch).await.json;
    let summary = replies
        .as_array()
        .unwrap()
        .iter()
        .map(|reply| json!([reply["id"], reply["result"], reply["error"]["code"]]));
    assert_eq!(
        Value::from_iter(summary),
        json!([[null, "0x0", null], [null, null, -32600], ["x", "0x0", null]])
    );
}

#[tokio::test]
async fn every_problem_is_listed_in_the_requests_order() {
    let world = World::empty().await;
    let error = world
        .error("query", json!({"limit": -1, "service": "A", "credential": 7, "skip": 1.5}))
        .await;
    assert_eq!(
        (&error["data"]["code"], &error["data"]["type"]),
        (&json!(400), &json!("VALIDATION_ERROR"))
    );
    assert_eq!(
        strings(&error["data"]["details"], "path"),
        ["params", "params.limit", "params.credential", "params.skip"]
    );
}

#[tokio::test]
async fn a_failing_store_says_nothing_of_the_inside() {
    let world = World::empty().await;
    world.proxy.inject(|_| Some(Fault::ServerError));
    let mut error = world.error("resolvedid", json!({"did": "a"})).await;
    assert!(error["data"]["trace_id"].take().is_string());
    let data = json!({"code": 500, "type": "INTERNAL_SERVER_ERROR", "message": "Internal error.", "trace_id": null, "retryable": true});
    assert_eq!(error, json!({"code": -32001, "message": "Resolver internal error.", "data": data}));
    assert_eq!(world.get("/health", &[]).await.status, 503);
}

#[tokio::test]
async fn failures_outside_json_rpc_have_the_envelope() {
    let world = World::empty().await;
    for (path, status) in [("/nowhere", 404), ("/eid", 405)] {
        let reply = world.get(path, &[]).await;
        assert_eq!((reply.status, &reply.json["error"]["code"]), (status, &json!(status)));
    }
    assert_eq!(world.get("/health", &[]).await.json["status"], "ok");
}

#[tokio::test]
async fn browsers_may_call_from_anywhere() {
    let world = World::empty().await;
    let preflight = Request::options("/eid")
        .header("origin", "https://app.example")
        .header("access-control-request-method", "POST")
        .header("access-control-request-headers", "content-type");
    let reply = world.send(preflight.body(Body::empty()).unwrap()).await;
    assert_eq!(
        (reply.status, reply.headers["access-control-allow-headers"].as_bytes()),
        (200, &b"content-type"[..])
    );
    let headers = world.get("/nowhere", &[("origin", "https://app.example")]).await.headers;
    assert_eq!(headers["access-control-allow-origin"], "*");
    assert!(headers["access-control-expose-headers"].to_str().unwrap().contains("x-trace-id"));
}

#[tokio::test]
async fn a_large_response_is_compressed_on_request() {
    let world = World::with_corpus().await;
    let body = json!({"id": 1, "method": "query", "params": {"query": {}}}).to_string();
    let request = Request::post("/").header("accept-encoding", "gzip").body(body.clone().into());
    let (reply, mut unzipped) = (world.send(request.unwrap()).await, Vec::new());
    assert_eq!(reply.headers["content-encoding"], "gzip");
    flate2::read::GzDecoder::new(&reply.bytes[..]).read_to_end(&mut unzipped).unwrap();
    assert_eq!(unzipped, world.post("/", body).await.bytes);
}

#[tokio::test]
async fn the_w3c_route_refuses_only_a_near_miss() {
    let world = World::empty().await;
    for (option, status) in [("versiontime", 400), ("version_id", 400), ("utm_source", 404)] {
        assert_eq!(
            world.get(&format!("/1.0/identifiers/did:elastos:a?{option}=1"), &[]).await.status,
            status
        );
    }
}

#[tokio::test]
async fn a_body_in_utf16_is_read_by_its_byte_order_mark() {
    let (world, call) = (World::empty().await, r#"{"id":"é😀","method":"eth_blockNumber"}"#);
    let send =
        async |body: Vec<u8>| world.send(Request::post("/").body(body.into()).unwrap()).await;
    let marked = format!("\u{feff}{call}");
    assert_eq!(send(marked.clone().into()).await.json["id"], "é😀");
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(bytes));
        assert_eq!(send(utf16(&marked)).await.json["id"], "é😀");
        let error = &send(utf16(call)).await.json["error"];
        assert!(
            error["code"] == -32700 && error.to_string().contains("byte order mark"),
            "{error}"
        );
    }
}
