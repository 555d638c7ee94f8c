//! With the feature `command`, builds the `overspill` command into `OUT_DIR`. From there,
//! `pyproject.toml` puts it among the wheel's scripts. maturin builds only one of a library and a
//! program, and Cargo cannot yet depend on another package's program.

use std::error::Error;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_COMMAND").is_none() {
        return Ok(());
    }
    for source in ["Cargo.toml", "Cargo.lock", "src", "spill", "datasets"] {
        println!("cargo::rerun-if-changed=../{source}");
    }
    let (out, target) = (PathBuf::from(env::var("OUT_DIR")?), env::var("TARGET")?);
    let status = Command::new(env::var("CARGO")?)
        .args(["build", "--release", "--locked", "--bin", "overspill", "--target", &target])
        .args(["--manifest-path", "../Cargo.toml", "--target-dir"])
        .arg(out.join("target"))
        .status()?;
    if !status.success() {
        return Err("the overspill command did not build".into());
    }
    let name = if target.contains("windows") { "overspill.exe" } else { "overspill" };
    fs::copy(out.join("target").join(target).join("release").join(name), out.join(name))?;
    Ok(())
}
