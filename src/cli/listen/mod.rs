//! The local HTTP server.

mod connections;
mod socket;

use std::convert::Infallible;
use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::TcpListener;
use tower::ServiceExt;

use crate::api::body_bytes;
use connections::{Connections, Event, MAX_HEAD_BYTES};
use socket::Socket;

const SWEEP_EVERY: Duration = Duration::from_millis(500);
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);

/// Serves until `stop` completes, then lets the requests under way finish.
pub(super) async fn serve(listener: TcpListener, router: Router, stop: impl Future<Output = ()>) {
    let mut http = http1::Builder::new();
    http.header_read_timeout(None).max_buf_size(MAX_HEAD_BYTES).half_close(true).writev(true);
    let (connections, shutdown) = (Arc::<Connections>::default(), GracefulShutdown::new());
    let (mut sweeps, mut stop) = (tokio::time::interval(SWEEP_EVERY), std::pin::pin!(stop));
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = sweeps.tick() => {
                connections.close_overdue();
                continue;
            }
            () = &mut stop => break,
        };
        let stream = match accepted {
            Ok((stream, _)) => stream,
            Err(error) if error.kind() == ErrorKind::ConnectionAborted => continue,
            // Most likely out of file descriptors.
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                connections.close_most_wasteful();
                tokio::time::sleep(Duration::from_millis(10)).await;
                continue;
            }
        };
        stream.set_nodelay(true).ok();
        let ((connection, closed), router) = (connections.open(), router.clone());
        let socket = Socket { stream, connection: connection.clone() };
        let service = service_fn(move |request| {
            let (connection, answering) = (connection.clone(), router.clone().oneshot(request));
            async move {
                connection.note(Event::Asked);
                let Ok(response) = answering.await;
                connection.note(Event::Answered(body_bytes(&response)));
                Ok::<_, Infallible>(response)
            }
        });
        let serving = shutdown.watch(http.serve_connection(TokioIo::new(socket), service));
        tokio::spawn(async {
            tokio::select! {
                _ = serving => {}
                _ = closed => {}
            }
        });
    }
    drop(listener);
    tokio::time::timeout(SHUTDOWN_TIMEOUT, shutdown.shutdown()).await.ok();
}
