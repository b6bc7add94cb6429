//! Stamps the build, and makes the static library that `knarr build` links executables against.
//!
//! `cargo install` copies only the binary, so a release binary carries the library inside it.
//! Other builds make it when it is first needed, which keeps the edit and test loop short.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

#[path = "src/cli/static_library.rs"]
mod static_library;

const SOURCES: [&str; 2] = ["src", "runtime/src"];

fn digest(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_dir() {
        let mut entries =
            fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        entries.sort();
        return entries.iter().try_for_each(|entry| digest(entry, hasher));
    }
    if path.extension().is_some_and(|extension| extension == "rs" || extension == "ndf") {
        fs::read(path)?.hash(hasher);
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for folder in SOURCES {
        println!("cargo::rerun-if-changed={folder}");
        digest(Path::new(folder), &mut hasher)?;
    }
    println!("cargo::rustc-env=KNARR_STAMP={:016x}", hasher.finish());
    println!("cargo::rerun-if-env-changed=KNARR_SKIP_STATIC_LIBRARY");
    println!("cargo::rustc-check-cfg=cfg(carries_library)");

    let variable = |name| env::var(name).map_err(io::Error::other);
    // The output folder is TARGET_DIR/[TRIPLE/]PROFILE/build/knarr-HASH/out.
    let out = PathBuf::from(variable("OUT_DIR")?);
    let folder = out.ancestors().nth(4).unwrap_or(&out).join("static-library");
    println!("cargo::rustc-env=KNARR_LIBRARY_FOLDER={}", folder.display());
    println!("cargo::rustc-env=KNARR_TARGET={}", variable("TARGET")?);
    if cfg!(feature = "compiler")
        && variable("PROFILE")? == "release"
        && env::var_os("KNARR_SKIP_STATIC_LIBRARY").is_none()
    {
        let library = static_library::build(
            &variable("CARGO")?,
            &variable("CARGO_MANIFEST_DIR")?,
            &folder,
            &variable("TARGET")?,
            "library",
        )?;
        fs::copy(library, out.join("libknarr.a"))?;
        println!("cargo::rustc-cfg=carries_library");
    }
    Ok(())
}
