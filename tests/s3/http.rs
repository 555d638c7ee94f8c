//! As much of HTTP/1.1 as the tests and their proxy need.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

/// A request or a response.
pub struct Message {
    /// The first line, such as `GET /bucket/key HTTP/1.1`.
    pub line: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Message {
    pub fn new(line: &str, body: &[u8]) -> Message {
        let headers = vec![("content-length".into(), body.len().to_string())];
        Message { line: line.into(), headers, body: body.into() }
    }

    pub fn with(mut self, name: &str, value: &str) -> Message {
        self.headers.push((name.into(), value.into()));
        self
    }

    pub fn without(mut self, name: &str) -> Message {
        self.headers.retain(|header| header.0 != name);
        self
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|header| header.0 == name).map(|header| &*header.1)
    }

    /// Whether it is a request with this method, whose first line has `text`.
    pub fn is(&self, method: &str, text: &str) -> bool {
        self.line.starts_with(method) && self.line.contains(text)
    }

    /// The next request, or `None` if the client has left.
    pub fn read_request(client: &mut impl BufRead) -> Option<Message> {
        let mut request = Message::read_head(client)?;
        request.body =
            vec![0; request.header("content-length").map_or(0, |it| it.parse().unwrap())];
        client.read_exact(&mut request.body).ok()?;
        Some(request)
    }

    /// Sends it to a port of 127.0.0.1, and returns the response.
    pub fn send(self, port: u16) -> Message {
        let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
        server.write_all(&self.with("connection", "close").bytes()).unwrap();
        let mut server = BufReader::new(server);
        let mut response = Message::read_head(&mut server).unwrap();
        server.read_to_end(&mut response.body).unwrap();
        response.without("connection")
    }

    pub fn bytes(&self) -> Vec<u8> {
        let headers: String =
            self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        [format!("{}\r\n{headers}\r\n", self.line).as_bytes(), &self.body].concat()
    }

    fn read_head(from: &mut impl BufRead) -> Option<Message> {
        let mut lines = from.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let line = lines.next()?;
        let header = |line: String| {
            line.split_once(':').map(|(name, value)| (name.to_lowercase(), value.trim().into()))
        };
        Some(Message { line, headers: lines.filter_map(header).collect(), body: Vec::new() })
    }
}
