//! A proxy in front of moto, which does to each request what a test's rule says.

use std::io::{self, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::http::Message;
use crate::moto;

pub enum Action {
    Pass,
    /// Passes the request on without this header.
    Drop(&'static str),
    /// Answers in the server's place.
    Answer(Message),
    /// Passes the request on, and closes the connection partway through the response.
    Cut,
    /// Closes the connection.
    Close,
    /// Says nothing until the client leaves.
    Hang,
}

type Rule = dyn FnMut(&Message) -> Action + Send;

pub struct Proxy {
    pub port: u16,
    /// The first line of each request so far.
    seen: Arc<Mutex<Vec<String>>>,
}

impl Proxy {
    pub fn start(rule: impl FnMut(&Message) -> Action + Send + 'static) -> Proxy {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Proxy { port: listener.local_addr().unwrap().port(), seen: Arc::default() };
        let (rule, seen): (Arc<Mutex<Rule>>, _) = (Arc::new(Mutex::new(rule)), proxy.seen.clone());
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let (rule, seen) = (rule.clone(), seen.clone());
                thread::spawn(move || serve(&client, &rule, &seen));
            }
        });
        proxy
    }

    /// How many requests had this method, and `text` in their first line.
    pub fn count(&self, method: &str, text: &str) -> usize {
        let seen = self.seen.lock().unwrap();
        seen.iter().filter(|line| line.starts_with(method) && line.contains(text)).count()
    }
}

/// An answer in the form of S3's errors.
pub fn refusal(status: u16, code: &str, more: &str) -> Message {
    let body = format!("<Error><Code>{code}</Code>{more}</Error>");
    Message::new(&format!("HTTP/1.1 {status} No"), body.as_bytes())
}

fn serve(mut client: &TcpStream, rule: &Mutex<Rule>, seen: &Mutex<Vec<String>>) -> io::Result<()> {
    let mut requests = BufReader::new(client);
    while let Some(request) = Message::read_request(&mut requests) {
        seen.lock().unwrap().push(request.line.clone());
        let action = rule.lock().unwrap()(&request);
        let response = match action {
            Action::Pass => request.send(moto::port()),
            Action::Drop(header) => request.without(header).send(moto::port()),
            Action::Answer(response) => response,
            Action::Cut => {
                let response = request.send(moto::port());
                let bytes = response.bytes();
                let lost =
                    if response.body.is_empty() { 10 } else { response.body.len().div_ceil(2) };
                return client.write_all(&bytes[..bytes.len() - lost]);
            }
            Action::Close => break,
            Action::Hang => return io::copy(&mut requests, &mut io::sink()).map(drop),
        };
        client.write_all(&response.bytes())?;
    }
    Ok(())
}
