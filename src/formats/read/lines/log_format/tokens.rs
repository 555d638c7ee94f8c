//! Splits a format string into fixed text and variables.

use crate::error::{Error, Result};
use crate::formats::read::coding::Coding;

/// A part of a format string.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Fixed(String),
    /// One of nginx's variables, without its `$`.
    Variable(String),
    /// A time that Apache writes by a `strftime` pattern, which makes this many spaces.
    Time {
        spaces: usize,
    },
}

/// The tokens of `text`, and the escapes that its values can have.
///
/// `text` may be the whole directive, as it stands in the server's configuration.
pub(super) fn tokens(text: &str) -> Result<(Vec<Token>, Coding)> {
    let (format, escapes) = without_directive(text);
    let format = unescaped(&format);
    let is_nginx = format
        .split('$')
        .skip(1)
        .any(|rest| rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '{'));
    let (mut tokens, mut rest) = (Vec::new(), &format[..]);
    while let Some((fixed, after)) = rest.split_once(if is_nginx { '$' } else { '%' }) {
        push_fixed(&mut tokens, fixed);
        rest = if is_nginx { variable(after, &mut tokens) } else { directive(after, &mut tokens) }?;
    }
    push_fixed(&mut tokens, rest);
    Ok((tokens, escapes))
}

fn push_fixed(tokens: &mut Vec<Token>, text: &str) {
    match tokens.last_mut() {
        Some(Token::Fixed(last)) => last.push_str(text),
        _ if text.is_empty() => {}
        _ => tokens.push(Token::Fixed(text.to_owned())),
    }
}

/// The string in `log_format NAME [escape=...] 'string' 'more';` or in `LogFormat "string" NAME`.
fn without_directive(text: &str) -> (String, Coding) {
    let mut rest = text.trim();
    let word = |rest: &mut &str| {
        let (word, after) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
        *rest = after.trim_start();
        word.to_owned()
    };
    let keyword = word(&mut { rest });
    let is_apache = keyword.eq_ignore_ascii_case("LogFormat");
    let is_nginx = keyword == "log_format";
    for _ in 0..usize::from(is_apache) + 2 * usize::from(is_nginx) {
        word(&mut rest);
    }
    let escape = rest.starts_with("escape=").then(|| word(&mut rest));
    let escapes = match escape.as_deref() {
        Some("escape=json") => Coding::JsonString,
        Some("escape=none") => Coding::Plain,
        // Values in JSON that is written by hand are escaped as JSON, or else not valid.
        _ if rest.trim_start_matches('\'').starts_with("{\"") => Coding::JsonString,
        _ => Coding::ServerString,
    };
    // A bare format can start with a quoted field.
    let is_quoted = rest.starts_with('\'')
        || rest.starts_with('"') && (is_apache || is_nginx || rest.contains("\\\""));
    if !is_quoted {
        let is_bare = !is_apache && !is_nginx && escape.is_none();
        return (if is_bare { text } else { rest.trim_end_matches(';') }.to_owned(), escapes);
    }
    let mut format = String::new();
    while let Some(quote) = rest.chars().next().filter(|c| ['\'', '"'].contains(c)) {
        let mut is_escaped = false;
        let closes = |c: char| {
            let closes = c == quote && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            closes
        };
        let (string, after) = rest[1..].split_once(closes).unwrap_or((&rest[1..], ""));
        format += string;
        rest = after.trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, after)| after.trim_start());
        }
    }
    (format, escapes)
}

/// Undoes the escapes that both servers allow in their configuration.
fn unescaped(text: &str) -> String {
    let parts = text
        .split("\\\\")
        .map(|part| part.replace("\\t", "\t").replace("\\\"", "\"").replace("\\'", "'"));
    parts.collect::<Vec<_>>().join("\\")
}

/// Takes the `name` or `{name}` that follows a `$`, and returns the rest.
fn variable<'a>(text: &'a str, tokens: &mut Vec<Token>) -> Result<&'a str> {
    let len = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
    let braced = text.strip_prefix('{').and_then(|text| text.split_once('}'));
    match braced.unwrap_or(text.split_at(len)) {
        ("", _) => Err(Error::usage("a $ is not followed by the name of a variable")),
        (name, rest) => {
            tokens.push(Token::Variable(name.to_ascii_lowercase()));
            Ok(rest)
        }
    }
}

/// Takes the directive of Apache's `mod_log_config` that follows a `%`, and returns the rest.
fn directive<'a>(text: &'a str, tokens: &mut Vec<Token>) -> Result<&'a str> {
    // Modifiers choose among the requests of a redirect, or the statuses that a value is logged for.
    let is_modifier = |c: char| c.is_ascii_digit() || "<>!,".contains(c);
    let rest = text.trim_start_matches(is_modifier);
    let (argument, rest) =
        rest.strip_prefix('{').and_then(|it| it.split_once('}')).unwrap_or(("", rest));
    let rest = rest.trim_start_matches(is_modifier);
    let (letter, rest) =
        rest.split_at_checked(if rest.starts_with('^') { 3 } else { 1 }).unwrap_or(("", rest));
    let named = |prefix: &str| {
        prefix.to_owned()
            + &argument.to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_")
    };
    let pattern = argument.trim_start_matches("begin:").trim_start_matches("end:");
    let name = match (letter, argument) {
        ("%", "") => {
            push_fixed(tokens, "%");
            return Ok(rest);
        }
        ("t", "" | "begin" | "end") => {
            push_fixed(tokens, "[");
            tokens.extend([Token::Variable("time_local".into()), Token::Fixed("]".into())]);
            return Ok(rest);
        }
        ("t", _) => match pattern {
            "%d/%b/%Y:%H:%M:%S %z" | "%d/%b/%Y:%T %z" => "time_local".into(),
            "sec" | "msec" | "usec" | "msec_frac" | "usec_frac" => format!("time_{pattern}"),
            _ => {
                tokens.push(Token::Time { spaces: pattern.matches(' ').count() });
                return Ok(rest);
            }
        },
        ("i", _) => named("http_"),
        ("o", _) => named("sent_http_"),
        ("C", _) => named("cookie_"),
        ("^ti" | "^to", _) => named("trailer_"),
        ("e" | "n" | "x" | "c", _) if !argument.is_empty() => named(""),
        _ => simple_directive(letter, argument).map(str::to_owned).ok_or_else(|| {
            let typed = &text[..text.len() - rest.len()];
            Error::usage(format!(
                "%{typed} is not one of Apache's directives; a percent sign is written %%"
            ))
        })?,
    };
    tokens.push(Token::Variable(name));
    Ok(rest)
}

/// The variable for a directive whose argument is one of a few words, or nothing.
fn simple_directive(letter: &str, argument: &str) -> Option<&'static str> {
    Some(match (letter, argument) {
        ("a" | "h", "c") => "peer_addr",
        ("a" | "h", _) => "remote_addr",
        ("A", _) => "server_addr",
        ("b" | "B", _) => "body_bytes_sent",
        ("D", _) | ("T", "us") => "request_time_us",
        ("T", "ms") => "request_time_ms",
        ("T", _) => "request_time",
        ("f", _) => "request_filename",
        ("H", _) => "server_protocol",
        ("I", _) => "request_length",
        ("k", _) => "keepalive_requests",
        ("l", _) => "ident",
        ("L", _) => "log_id",
        ("m", _) => "request_method",
        ("O", _) => "bytes_sent",
        ("p", "remote") => "remote_port",
        ("p", _) => "server_port",
        ("P", "tid" | "hextid") => "tid",
        ("P", _) => "pid",
        ("q", _) => "is_args",
        ("r", _) => "request",
        ("R", _) => "handler",
        ("s", _) => "status",
        ("S", _) => "bytes_transferred",
        ("u", _) => "remote_user",
        ("U", _) => "uri",
        ("v" | "V", _) => "vhost",
        ("X", _) => "connection_status",
        ("^FB", _) => "first_byte_time_us",
        _ => return None,
    })
}
