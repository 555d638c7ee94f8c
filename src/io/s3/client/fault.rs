//! Why a request failed, in words that are safe to show.
//!
//! A server's refusal may repeat the key's id, the token and the signature. So only its status, its
//! code and the bucket's region are kept.

use std::error::Error;
use std::{fmt, io, iter};

#[derive(Clone, Debug)]
pub enum Fault {
    /// The server answered, but not with success.
    Refused { status: u16, code: String, region: Option<String> },
    /// The server at `host` could not be reached, or its answer broke off.
    Network { host: String, why: String },
    /// TLS could not be agreed with `host`.
    Untrusted { host: String, why: String },
    /// An answer was not what the protocol describes.
    Malformed(String),
    /// A listing holds a key that `object_store` does not take.
    BadKey(String),
    /// The object is no longer the one that was listed.
    Changed,
}

impl Fault {
    /// The refusal with `status`, whose body starts with `body`.
    pub(super) fn refusal(status: u16, region: Option<&str>, body: &str) -> Fault {
        let is_word = |text: &&str| {
            (1..48).contains(&text.len())
                && text.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c))
        };
        let element = |name| {
            let (_, rest) = body.split_once(&format!("<{name}>"))?;
            Some(rest.split_once('<')?.0)
        };
        let code = element("Code").filter(is_word).unwrap_or_default().into();
        let region = region.or_else(|| element("Region")).filter(is_word).map(str::to_owned);
        Fault::Refused { status, code, region }
    }

    /// A failure of the connection to `host`.
    pub(super) fn of_connection(host: &str, error: &(dyn Error + 'static)) -> Fault {
        let (host, mut why) = (host.to_owned(), innermost(error));
        why.truncate(why.rfind(" (os error ").unwrap_or(why.len()));
        match causes(error).find_map(|cause| cause.downcast_ref()) {
            Some(rustls::Error::InvalidCertificate(_)) => Fault::Untrusted { host, why },
            _ => Fault::Network { host, why },
        }
    }

    /// Whether the same request may succeed later.
    pub(super) fn is_transient(&self) -> bool {
        match self {
            Fault::Refused { status, code, .. } => {
                matches!(status, 408 | 429 | 500 | 502..=504) || code == "RequestTimeout"
            }
            Fault::Network { .. } | Fault::Malformed(_) => true,
            Fault::Untrusted { .. } | Fault::BadKey(_) | Fault::Changed => false,
        }
    }

    /// The status of a refusal.
    pub fn status(&self) -> Option<u16> {
        if let Fault::Refused { status, .. } = self { Some(*status) } else { None }
    }

    fn kind(&self) -> io::ErrorKind {
        match self {
            Fault::Refused { status: 404, code, .. } if matches!(&**code, "NoSuchKey" | "") => {
                io::ErrorKind::NotFound
            }
            Fault::Refused { status: 403, code, .. } if matches!(&**code, "AccessDenied" | "") => {
                io::ErrorKind::PermissionDenied
            }
            _ => io::ErrorKind::Other,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::Refused { status, code, region } => {
                f.write_str(&refusal_text(*status, code, region.as_deref()))
            }
            Fault::Network { host, why } => write!(
                f,
                "the connection to {host} keeps failing ({why}); check the network, AWS_REGION \
                 and AWS_ENDPOINT_URL"
            ),
            Fault::Untrusted { host, why } => write!(
                f,
                "{host} is not trusted ({why}); name its authority's certificate with AWS_CA_BUNDLE"
            ),
            Fault::Malformed(why) => write!(
                f,
                "the exchange with the server went wrong ({why}); check that AWS_ENDPOINT_URL is \
                 an S3 server"
            ),
            Fault::BadKey(why) => {
                write!(f, "it holds a key that cannot be read ({why}); rename that object")
            }
            Fault::Changed => {
                f.write_str("it was replaced or deleted while it was being read; run the job again")
            }
        }
    }
}

fn refusal_text(status: u16, code: &str, region: Option<&str>) -> String {
    let text = match (status, code, region) {
        (301 | 307, _, Some(region))
        | (
            400,
            "AuthorizationHeaderMalformed" | "IllegalLocationConstraintException",
            Some(region),
        ) => {
            return format!("the bucket is in another region; set AWS_REGION={region}");
        }
        (301 | 307, ..) | (_, "IllegalLocationConstraintException", _) => {
            "the bucket is in another region; set AWS_REGION"
        }
        (_, "NoSuchBucket", _) => "there is no such bucket; check its name and AWS_ENDPOINT_URL",
        (404, "NoSuchKey" | "", _) => "there is no such object",
        (_, "NoSuchUpload", _) => "its upload was aborted by someone else; run the job again",
        (_, "InvalidAccessKeyId", _) => "the server does not know the key; check AWS_ACCESS_KEY_ID",
        (_, "SignatureDoesNotMatch", _) => "the secret key is wrong; check AWS_SECRET_ACCESS_KEY",
        (_, "ExpiredToken" | "InvalidToken" | "TokenRefreshRequired", _) => {
            "the session has expired or is not valid; get new keys and a new AWS_SESSION_TOKEN"
        }
        (_, "RequestTimeTooSkewed", _) => "this machine's clock is too far off; set it",
        (_, "InvalidObjectState", _) => "it is archived; restore it first",
        (401 | 403, "AccessDenied" | "", _) => {
            "access is denied; check the keys and the bucket's policy"
        }
        _ => {
            let answer = format!("{status} {code}");
            return match status {
                429 | 500 | 502..=504 => {
                    format!("the server keeps answering {}; try again later", answer.trim_end())
                }
                _ => format!("the server answered {}", answer.trim_end()),
            };
        }
    };
    text.to_owned()
}

impl Error for Fault {}

impl From<object_store::Error> for Fault {
    fn from(error: object_store::Error) -> Fault {
        match causes(&error).find_map(|cause| cause.downcast_ref::<Fault>()) {
            Some(fault) => fault.clone(),
            None if matches!(error, object_store::Error::InvalidPath { .. }) => {
                Fault::BadKey(error.source().map(ToString::to_string).unwrap_or_default())
            }
            // The outer errors hold the request's address, which may hold a token. So may any
            // quoted text or XML in the innermost one.
            None => {
                let text = innermost(&error);
                let start = text.split(['<', '"', '`', '?']).next().unwrap_or_default();
                Fault::Malformed(start.trim_end_matches([' ', ':']).to_owned())
            }
        }
    }
}

impl From<Fault> for io::Error {
    fn from(fault: Fault) -> io::Error {
        io::Error::new(fault.kind(), fault)
    }
}

/// `error` and all that it wraps.
fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    iter::successors(Some(error), |&error| match error.downcast_ref::<io::Error>() {
        // Its `source` would skip the error that it wraps.
        Some(error) => error.get_ref().map(|inner| inner as _),
        None => error.source(),
    })
}

fn innermost(error: &(dyn Error + 'static)) -> String {
    causes(error).last().unwrap_or(error).to_string()
}
