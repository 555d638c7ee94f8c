//! A bucket for one test, which is filled and checked without the code under test.

use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::http::Message;
use crate::moto;

pub const KEYS: [(&str, &str); 3] = [
    ("AWS_ACCESS_KEY_ID", "dummy-key-id"),
    ("AWS_SECRET_ACCESS_KEY", "dummy-secret"),
    ("AWS_SESSION_TOKEN", "dummy-token"),
];

#[derive(Clone)]
pub struct Bucket {
    pub name: String,
}

impl Bucket {
    pub fn new() -> Bucket {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let bucket = Bucket { name: format!("bucket-{}", COUNT.fetch_add(1, Relaxed)) };
        bucket.put("", "");
        bucket
    }

    pub fn put(&self, key: &str, bytes: impl AsRef<[u8]>) {
        let response = self.request("PUT", &escaped(key), bytes.as_ref());
        assert!(response.line.contains(" 200 "), "{}", response.line);
    }

    pub fn get(&self, key: &str) -> Vec<u8> {
        let response = self.request("GET", &escaped(key), &[]);
        assert!(response.line.contains(" 200 "), "{key}: {}", response.line);
        response.body
    }

    pub fn text(&self, key: &str) -> String {
        String::from_utf8(self.get(key)).unwrap()
    }

    /// The keys of its objects.
    pub fn keys(&self) -> Vec<String> {
        self.listed("?list-type=2&max-keys=100000")
    }

    /// The keys of its multipart uploads that are neither completed nor aborted.
    pub fn uploads(&self) -> Vec<String> {
        self.listed("?uploads")
    }

    /// The command with `words`, in which `@` stands for the bucket's path.
    pub fn command(&self, words: &str) -> Command {
        self.command_at(moto::port(), words)
    }

    /// The same, for the server at another port.
    pub fn command_at(&self, port: u16, words: &str) -> Command {
        let words = words.replace('@', &format!("s3://{}", self.name));
        let mut command = client(env!("CARGO_BIN_EXE_overspill").as_ref(), port);
        command.args(shlex::split(&words).unwrap());
        command
    }

    fn listed(&self, query: &str) -> Vec<String> {
        let response = self.request("GET", query, &[]);
        assert!(response.line.contains(" 200 "), "{}", response.line);
        let xml = String::from_utf8(response.body).unwrap();
        xml.split("<Key>").skip(1).map(|rest| rest.split('<').next().unwrap().into()).collect()
    }

    fn request(&self, method: &str, path: &str, body: &[u8]) -> Message {
        // Moto checks no signature, but treats a request that has none as a stranger's.
        let signed = "AWS4-HMAC-SHA256 Credential=dummy-key-id/20000101/us-east-1/s3/aws4_request";
        Message::new(&format!("{method} /{}/{path} HTTP/1.1", self.name), body)
            .with("host", "127.0.0.1")
            .with("authorization", signed)
            .with("content-type", "application/octet-stream")
            .send(moto::port())
    }
}

/// `program`, with nothing in its environment but dummy keys and a server on loopback.
pub fn client(program: &Path, port: u16) -> Command {
    let mut command = Command::new(program);
    command.env_clear().envs(std::env::var_os("SYSTEMROOT").map(|root| ("SYSTEMROOT", root)));
    command.envs(KEYS).env("AWS_ENDPOINT_URL", format!("http://127.0.0.1:{port}"));
    command.stdin(Stdio::null());
    command
}

pub trait Run {
    /// What it prints, if it succeeds.
    fn succeeds(&mut self) -> String;

    /// Its error, which must have `words` and no key.
    fn fails(&mut self, words: &str) -> String;
}

impl Run for Command {
    fn succeeds(&mut self) -> String {
        let Output { status, stdout, stderr } = self.output().unwrap();
        let stdout = String::from_utf8(stdout).unwrap();
        assert!(status.success(), "{}{stdout:.2000}", String::from_utf8_lossy(&stderr));
        stdout
    }

    fn fails(&mut self, words: &str) -> String {
        let Output { status, stderr, .. } = self.output().unwrap();
        let error = String::from_utf8(stderr).unwrap();
        assert!(matches!(status.code(), Some(1 | 2)) && error.contains(words), "{status}: {error}");
        assert!(!error.contains("dummy") && !error.contains("Signature="), "{error}");
        error
    }
}

/// A table of about `mebibytes`, with few and long rows, so that a debug build is quick with it.
/// Its ids descend, and some of its fields have line ends.
pub fn table(mebibytes: usize) -> String {
    let row = |id: usize| {
        let text = format!("{:08x}", id.wrapping_mul(2_654_435_761) as u32).repeat(127);
        if id.is_multiple_of(7) { format!("{id},\"{text}\n\"\n") } else { format!("{id},{text}\n") }
    };
    std::iter::once("id,text\n".into()).chain((0..mebibytes << 10).rev().map(row)).collect()
}

fn escaped(key: &str) -> String {
    let escaped = |byte: u8| match byte {
        b'/' | b'.' | b'0'..=b'9' | b'a'..=b'z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    key.bytes().map(escaped).collect()
}
