//! S3, against moto on loopback, directly and through a proxy that causes faults.
//!
//! The first run installs moto under `target/`, which needs Python 3.11 or later and PyPI. Every
//! client gets an empty environment, dummy keys and an endpoint on 127.0.0.1.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod bucket;
mod faults;
mod http;
mod inputs;
mod library;
mod moto;
mod outputs;
mod proxy;
#[path = "../common/python.rs"]
mod python;
