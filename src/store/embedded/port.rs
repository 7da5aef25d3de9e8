//! The embedded DynamoDB on a port, for `sam local`.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::header::{CONTENT_TYPE, ORIGIN};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use bytes::Bytes;
use tokio::task::JoinSet;

use super::Embedded;
use super::dispatch::TARGET_HEADER;

/// DynamoDB's own limit on the size of a request.
const MAX_BODY_BYTES: usize = 16 * 1024 * 1024;

/// Serves until it is dropped.
#[derive(Debug)]
pub struct EmbeddedPort {
    address: SocketAddr,
    _server: JoinSet<io::Result<()>>,
}

impl Embedded {
    pub fn listen(&self, listener: TcpListener) -> io::Result<EmbeddedPort> {
        let address = listener.local_addr()?;
        listener.set_nonblocking(true)?;
        let listener = tokio::net::TcpListener::from_std(listener)?
            .tap_io(|socket| _ = socket.set_nodelay(true));
        let router = Router::new().fallback(handle).layer(DefaultBodyLimit::max(MAX_BODY_BYTES));
        let server = axum::serve(listener, router.with_state(self.clone())).into_future();
        Ok(EmbeddedPort { address, _server: JoinSet::from_iter([server]) })
    }
}

impl EmbeddedPort {
    pub fn url(&self) -> String {
        let reachable: IpAddr = match self.address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
            specific => specific,
        };
        format!("http://{}", SocketAddr::new(reachable, self.address.port()))
    }
}

async fn handle(State(embedded): State<Embedded>, headers: HeaderMap, body: Bytes) -> Response {
    // This port checks no credentials, and any web page can make a browser post to loopback.
    if headers.contains_key(ORIGIN) {
        return (StatusCode::FORBIDDEN, "The embedded DynamoDB does not serve browsers.")
            .into_response();
    }
    let target =
        headers.get(TARGET_HEADER).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let (status, body) = embedded.answer(target.to_owned(), body).await;
    let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    (status, [(CONTENT_TYPE, "application/x-amz-json-1.0")], body).into_response()
}
