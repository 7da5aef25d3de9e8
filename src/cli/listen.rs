//! The local HTTP server.

use std::io;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio_io_timeout::TimeoutStream;

/// For a request's headers, for the next request on an idle connection, and for a client to take
/// more of its response.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(10);
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_HEAD_BYTES: usize = 64 * 1024;

/// Serves until `stop` completes, then lets the requests under way finish.
pub(super) async fn serve(
    listener: std::net::TcpListener,
    router: Router,
    keeps_alive: bool,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(CLIENT_TIMEOUT)
        .max_buf_size(MAX_HEAD_BYTES)
        .keep_alive(keeps_alive)
        .half_close(true);
    let (connections, mut stop) = (GracefulShutdown::new(), std::pin::pin!(stop));
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stop => break,
        };
        match accepted {
            Ok((socket, _)) => {
                socket.set_nodelay(true).ok();
                let mut socket = TimeoutStream::new(socket);
                socket.set_write_timeout(Some(CLIENT_TIMEOUT));
                let service = TowerToHyperService::new(router.clone());
                tokio::spawn(
                    connections
                        .watch(http.serve_connection(TokioIo::new(Box::pin(socket)), service)),
                );
            }
            // Most likely out of file descriptors, which passes as connections end.
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    tokio::time::timeout(SHUTDOWN_TIMEOUT, connections.shutdown()).await.ok();
    Ok(())
}
