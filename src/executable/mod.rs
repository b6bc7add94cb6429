//! What a built executable does: it runs its embedded source, with its own machine code in place of a JIT.
//!
//! The front end lowers the source again at start-up, which gives the same functions as it did
//! for `knarr build`. Each finds its code by a fingerprint. What has none, such as text given to
//! `execute`, is interpreted.

mod image;
mod store;

use std::ffi::{CStr, OsStr, OsString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

pub use image::{Image, Program, Stored, fingerprint};

use crate::front::{self, Job};
use crate::machine::{Machine, Mode};
use crate::process::{self, Resources};
use crate::source::{Diagnostic, Source};

/// The symbol that an object's `main` calls.
pub const ENTRY: &str = "knarr_start";

/// # Safety
/// Only the `main` that `knarr build` writes may call this. `addresses` has, for each of the
/// image's units, that of its code and that of its table of links.
#[unsafe(no_mangle)]
unsafe extern "C" fn knarr_start(
    count: c_int,
    words: *const *const c_char,
    image: *const u8,
    length: usize,
    addresses: *const [usize; 2],
) -> c_int {
    // SAFETY: these are `main`'s own arguments, and the object's data.
    let (arguments, image): (Vec<OsString>, _) = unsafe {
        let words = std::slice::from_raw_parts(words, count as usize).iter();
        let arguments =
            words.map(|&word| OsStr::from_bytes(CStr::from_ptr(word).to_bytes()).into()).collect();
        (arguments, std::slice::from_raw_parts(image, length))
    };
    let known = Image::decode(image).and_then(|image| Some((front::named(&image.program.notation)?, image)));
    let Some((notation, Image { program, units })) = known else {
        Diagnostic::new("this object needs the library of a later Knarr", None).report();
        return 1;
    };
    // SAFETY: the object has a pair for each unit.
    let addresses = unsafe { std::slice::from_raw_parts(addresses, units.len()) };
    let threads = std::env::var("KNARR_THREADS")
        .ok()
        .and_then(|threads| threads.parse().ok())
        .filter(|&threads| threads > 0);
    process::run(Resources { threads, memory: None }, || {
        // SAFETY: the units and the addresses were written together, by this very build of Knarr.
        let machine =
            Machine::with_supplier(Mode::Built, Box::new(unsafe { store::Store::new(units, addresses) }));
        let job = Job::new(Source::from_file(&program.name, &program.source), &arguments);
        let status = (notation.run)(machine, Job { files: program.files, settings: program.settings, ..job });
        if std::env::var_os("KNARR_STATS").is_some() {
            knarr_runtime::console::flush();
            eprint!("{}", machine.statistics());
        }
        status
    })
}
