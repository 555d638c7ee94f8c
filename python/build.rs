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
    // The project's own folder may have the command already. If this build is in it, it is locked.
    let shared = fs::canonicalize("..")?.join("target");
    let is_locked = shared
        .canonicalize()
        .is_ok_and(|it| out.canonicalize().is_ok_and(|out| out.starts_with(it)));
    let mut built = if is_locked { out.join("target") } else { shared };

    let mut cargo = Command::new(env::var("CARGO")?);
    cargo.args(["build", "--release", "--locked", "--bin", "overspill"]);
    cargo.args(["--manifest-path", "../Cargo.toml", "--target-dir"]).arg(&built);
    if target != env::var("HOST")? || env::var_os("CARGO_BUILD_TARGET").is_some() {
        cargo.args(["--target", &target]);
        built.push(&target);
    }
    if !cargo.status()?.success() {
        return Err("the overspill command did not build".into());
    }
    let name = if target.contains("windows") { "overspill.exe" } else { "overspill" };
    fs::copy(built.join("release").join(name), out.join(name))?;
    Ok(())
}
