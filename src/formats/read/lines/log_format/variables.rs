//! What is known of a format string's variables.

use super::Shape::{self, *};

/// The shape of `variable`. One that is not known can hold any text.
pub(super) fn shape(variable: &str) -> Shape {
    match variable {
        "time_local" => LogTime,
        "time_iso8601" => IsoTime,
        "request" => Request,
        "request_uri" => Url,
        "is_args" => Query,
        "remote_addr"
        | "realip_remote_addr"
        | "server_addr"
        | "peer_addr"
        | "ident"
        | "host"
        | "server_name"
        | "vhost"
        | "scheme"
        | "pipe"
        | "request_id"
        | "ssl_protocol"
        | "ssl_cipher"
        | "upstream_cache_status" => Word,
        "http_x_forwarded_for"
        | "proxy_add_x_forwarded_for"
        | "upstream_addr"
        | "upstream_status"
        | "upstream_connect_time"
        | "upstream_header_time"
        | "upstream_response_time"
        | "upstream_response_length"
        | "upstream_bytes_sent"
        | "upstream_bytes_received" => List,
        "status"
        | "body_bytes_sent"
        | "bytes_sent"
        | "bytes_received"
        | "bytes_transferred"
        | "request_length"
        | "request_time"
        | "request_time_ms"
        | "request_time_us"
        | "session_time"
        | "first_byte_time_us"
        | "msec"
        | "time_sec"
        | "time_msec"
        | "time_usec"
        | "connection"
        | "connection_requests"
        | "keepalive_requests"
        | "pid"
        | "remote_port"
        | "server_port"
        | "gzip_ratio" => Number,
        _ => Text,
    }
}

/// What the format `access` calls `variable`. The column has that name.
pub(super) fn access_name(variable: &str) -> Option<&'static str> {
    Some(match variable {
        "remote_addr" | "client_ip" | "remote_ip" => "ip",
        "remote_user" => "user",
        "time_local" | "time_iso8601" => "time",
        "request_method" => "method",
        "request_uri" => "url",
        "uri" | "document_uri" => "path",
        "args" | "query_string" | "is_args" => "query",
        "server_protocol" => "protocol",
        "elb_status_code" | "http_status" => "status",
        "body_bytes_sent" | "bytes_sent" | "sent_bytes" => "bytes",
        "http_referer" | "http_referrer" => "referer",
        "http_user_agent" | "user_agent" => "agent",
        _ => return None,
    })
}

/// A name that finds the column of `variable`, though that keeps its own.
pub(super) fn alias(variable: &str) -> Option<&'static str> {
    match variable {
        "host" | "server_name" | "http_host" => Some("vhost"),
        "msec" => Some("time"),
        _ => None,
    }
}
