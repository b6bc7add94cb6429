//! Has Cargo make the static library: all of Knarr but object files and the command line.
//! The build script uses this file too.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Builds in `folder`, and gives the library's path.
pub fn build(cargo: &str, package: &str, folder: &Path, target: &str, profile: &str) -> io::Result<PathBuf> {
    let output = Command::new(cargo)
        .args(["rustc", "--package", "knarr", "--lib", "--no-default-features", "--crate-type", "staticlib"])
        .args(["--features", "jit", "--target", target, "--profile", profile, "--target-dir"])
        .arg(folder)
        .current_dir(package)
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .output()?;
    if !output.status.success() {
        return Err(io::Error::other(String::from_utf8_lossy(&output.stderr).into_owned()));
    }
    Ok(folder.join(target).join(if profile == "dev" { "debug" } else { profile }).join("libknarr.a"))
}
