//! Sends the requests of `object_store` over HTTP/1, with small buffers.
//!
//! A request has no deadline, since a part can be large and a network slow. It fails when no byte
//! has moved for a while.

use std::io;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Limited, StreamBody};
use hyper::body::{Body, Frame, Incoming, SizeHint};
use hyper::header::{CONTENT_LENGTH, HeaderValue, USER_AGENT};
use hyper::{Method, Request, Response};
use hyper_util::client::legacy::Client;
use hyper_util::rt::{TokioExecutor, TokioTimer};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpRequestBody,
    HttpResponse, HttpResponseBody, HttpService,
};
use tokio::time::timeout;

use super::Fault;
use super::connector::{Connector, connector};
use super::settings::Settings;

/// The size of a connection's buffers, and the most of a refusal that is read.
const BUFFER: usize = 64 << 10;

/// The length of the frames in which a body is sent.
const FRAME: usize = 32 << 10;

const MOST_IDLE_CONNECTIONS: usize = 32;

/// S3 closes a connection that is idle for much longer.
const IDLE_TIME: Duration = Duration::from_secs(5);

/// How many timeouts a server gets to join the parts of an upload, which can take minutes.
const COMPLETION_TIMEOUTS: u32 = 10;

const AGENT: &str = concat!("overspill/", env!("CARGO_PKG_VERSION"));

/// A request's body that is not all in memory.
pub trait StreamedBody: Send + Sync {
    fn size(&self) -> u64;

    fn read_exactly(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
}

tokio::task_local! {
    static BODY: Arc<dyn StreamedBody>;
}

/// Gives `body` to the upload that `request` makes. `object_store` takes only bodies that are in
/// memory, so `request` must have an empty one, and must not sign it.
pub async fn with_body<T>(body: Arc<dyn StreamedBody>, request: impl Future<Output = T>) -> T {
    BODY.scope(body, request).await
}

#[derive(Clone, Debug)]
pub struct Transport {
    client: Client<Connector, Outgoing>,
    timeout: Duration,
}

/// A request's body, in small frames that are counted as they go.
struct Outgoing {
    given: HttpRequestBody,
    /// The rest of the last frame of `given`.
    rest: Bytes,
    streamed: Option<Arc<dyn StreamedBody>>,
    len: u64,
    sent: Arc<AtomicU64>,
}

impl Transport {
    pub fn new(settings: &Settings) -> io::Result<Transport> {
        let client = Client::builder(TokioExecutor::new())
            .http1_max_buf_size(BUFFER)
            .pool_max_idle_per_host(MOST_IDLE_CONNECTIONS)
            .pool_idle_timeout(IDLE_TIME)
            .pool_timer(TokioTimer::new())
            .build(connector(settings)?);
        Ok(Transport { client, timeout: settings.timeout })
    }

    async fn send(&self, request: HttpRequest, host: &str) -> Result<Response<Incoming>, Fault> {
        let (mut head, given) = request.into_parts();
        let of_upload = head.uri.query().is_some_and(|query| query.contains("uploadId="));
        // A request for keys may come before the upload's own. It has no length, or is no PUT.
        let is_put = head.method == Method::PUT && head.headers.contains_key(CONTENT_LENGTH);
        let streamed = BODY.try_with(Arc::clone).ok().filter(|_| is_put);
        let len = streamed.as_ref().map_or(given.content_length() as u64, |body| body.size());
        if matches!(head.method, Method::PUT | Method::POST) {
            head.headers.insert(CONTENT_LENGTH, len.into());
        }
        head.headers.insert(USER_AGENT, HeaderValue::from_static(AGENT));
        let completes = head.method == Method::POST && of_upload;
        let patience = self.timeout * if completes { COMPLETION_TIMEOUTS } else { 1 };

        let sent = Arc::<AtomicU64>::default();
        let body = Outgoing { given, rest: Bytes::new(), streamed, len, sent: sent.clone() };
        let mut response = pin!(self.client.request(Request::from_parts(head, body)));
        let mut silence = Duration::ZERO;
        while silence < patience {
            let (before, step) = (sent.load(Relaxed), self.timeout / 8);
            if let Ok(response) = timeout(step, &mut response).await {
                return response.map_err(|error| Fault::of_connection(host, &error));
            }
            silence = if sent.load(Relaxed) == before { silence + step } else { Duration::ZERO };
        }
        Err(silent(host, patience))
    }

    async fn refusal(&self, response: Response<Incoming>) -> Fault {
        let (head, body) = response.into_parts();
        let body = timeout(self.timeout, Limited::new(body, BUFFER).collect()).await;
        let body = body.ok().and_then(Result::ok).map(|body| body.to_bytes());
        let region = head.headers.get("x-amz-bucket-region").and_then(|it| it.to_str().ok());
        let text = String::from_utf8_lossy(body.as_deref().unwrap_or_default());
        Fault::refusal(head.status.as_u16(), region, &text)
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let host = request.uri().authority().map(ToString::to_string).unwrap_or_default();
        let response = self.send(request, &host).await.map_err(wrapped)?;
        if !response.status().is_success() {
            return Err(wrapped(self.refusal(response).await));
        }
        Ok(response.map(|body| incoming(body, host, self.timeout)))
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

/// A response's body, which fails if a frame takes longer than `patience`.
fn incoming(body: Incoming, host: String, patience: Duration) -> HttpResponseBody {
    let frames = futures_util::stream::unfold((body, host), move |(mut body, host)| async move {
        let frame = match timeout(patience, body.frame()).await {
            Ok(frame) => frame?.map_err(|error| Fault::of_connection(&host, &error)),
            Err(_) => Err(silent(&host, patience)),
        };
        Some((frame.map_err(wrapped), (body, host)))
    });
    HttpResponseBody::new(StreamBody::new(frames))
}

fn silent(host: &str, patience: Duration) -> Fault {
    Fault::Network { host: host.into(), why: format!("no answer for {} s", patience.as_secs()) }
}

fn wrapped(fault: Fault) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, fault)
}

impl Body for Outgoing {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let Outgoing { given, rest, streamed, len, sent } = self.get_mut();
        let offset = sent.load(Relaxed);
        if offset == *len {
            return Poll::Ready(None);
        }
        if let Some(streamed) = streamed {
            let mut bytes = vec![0; (*len - offset).min(FRAME as u64) as usize];
            streamed.read_exactly(&mut bytes, offset)?;
            *rest = bytes.into();
        }
        while rest.is_empty() {
            let Some(frame) = ready!(Pin::new(&mut *given).poll_frame(cx)) else {
                return Poll::Ready(None);
            };
            *rest = frame.map_err(io::Error::other)?.into_data().unwrap_or_default();
        }
        let bytes = rest.split_to(rest.len().min(FRAME));
        sent.fetch_add(bytes.len() as u64, Relaxed);
        Poll::Ready(Some(Ok(Frame::data(bytes))))
    }

    fn is_end_stream(&self) -> bool {
        self.sent.load(Relaxed) == self.len
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.len - self.sent.load(Relaxed))
    }
}
