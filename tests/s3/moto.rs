//! Installs moto, and starts one server for all the tests.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;

use crate::python;

/// The server's port. It ends with this process, which holds its standard input.
pub fn port() -> u16 {
    static SERVER: OnceLock<(u16, Child)> = OnceLock::new();
    SERVER.get_or_init(start).0
}

fn start() -> (u16, Child) {
    let mut server = Command::new(python::installed("moto", include_str!("requirements.txt")))
        .args(["-c", include_str!("server.py")])
        .env_clear()
        .envs(std::env::var_os("SYSTEMROOT").map(|root| ("SYSTEMROOT", root)))
        .env("AWS_EC2_METADATA_DISABLED", "true")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut line = String::new();
    BufReader::new(server.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    (line.trim().parse().expect("moto did not start"), server)
}
