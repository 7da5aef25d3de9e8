//! HTTP clients.

use url::{Host, Url};

/// A client for this URL. It follows no redirect, which would turn a POST into a GET.
pub fn client_for(url: &Url) -> reqwest::Result<reqwest::Client> {
    let builder = || {
        let builder = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
        if is_loopback(url) { builder.no_proxy() } else { builder }
    };
    match builder().build() {
        // The machine may have no root certificates, and plain HTTP needs none. They are loaded
        // where there are some, since a redirect or a proxy may lead on to HTTPS.
        Err(_) if url.scheme() == "http" => builder().tls_certs_only([]).build(),
        built => built,
    }
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}
