//! Connections: TCP, a proxy's tunnel if `HTTPS_PROXY` asks for one, and TLS.

use std::io;
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::Uri;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::proxy::Tunnel;
use hyper_util::client::proxy::matcher::Matcher;
use hyper_util::rt::TokioIo;
use rustls::{ClientConfig, RootCertStore};
use tokio::net::TcpStream;
use tower_service::Service;

use super::settings::Settings;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

pub type Connector = HttpsConnector<TcpConnector>;

#[derive(Clone)]
pub struct TcpConnector {
    direct: HttpConnector,
    proxies: Arc<Matcher>,
}

pub fn connector(settings: &Settings) -> io::Result<Connector> {
    let roots = if settings.uses_tls { roots(settings)? } else { RootCertStore::empty() };
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but is small and quick to build"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let tls = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let mut direct = HttpConnector::new();
    direct.enforce_http(false);
    direct.set_nodelay(true);
    direct.set_connect_timeout(Some(CONNECT_TIMEOUT));
    let tcp = TcpConnector { direct, proxies: Matcher::from_env().into() };
    Ok(HttpsConnectorBuilder::new()
        .with_tls_config(tls)
        .https_or_http()
        .enable_http1()
        .wrap_connector(tcp))
}

fn roots(settings: &Settings) -> io::Result<RootCertStore> {
    let found = match &settings.ca_bundle {
        Some(file) => rustls_native_certs::load_certs_from_paths(Some(Path::new(file)), None),
        None => rustls_native_certs::load_native_certs(),
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(found.certs);
    if roots.is_empty() {
        let place = settings.ca_bundle.as_deref().unwrap_or("the system's store");
        return Err(io::Error::other(format!(
            "no certificate could be read from {place}; name a PEM file with AWS_CA_BUNDLE"
        )));
    }
    Ok(roots)
}

impl Service<Uri> for TcpConnector {
    type Response = TokioIo<TcpStream>;
    type Error = Box<dyn std::error::Error + Send + Sync>;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Response, Self::Error>> + Send>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.direct.poll_ready(cx).map_err(Into::into)
    }

    fn call(&mut self, server: Uri) -> Self::Future {
        // What goes over plain HTTP is for a server nearby, and is not shown to a proxy.
        let proxy =
            self.proxies.intercept(&server).filter(|_| server.scheme_str() == Some("https"));
        let mut direct = self.direct.clone();
        Box::pin(async move {
            let Some(proxy) = proxy else { return Ok(direct.call(server).await?) };
            let mut tunnel = Tunnel::new(proxy.uri().clone(), direct);
            if let Some(login) = proxy.basic_auth() {
                tunnel = tunnel.with_auth(login.clone());
            }
            Ok(tunnel.call(server).await?)
        })
    }
}
