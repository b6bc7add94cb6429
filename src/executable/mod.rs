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

use crate::front::{self, Job, Notation};
use crate::process::{self, Resources};
use crate::source::{Diagnostic, Source};
use crate::vm::{Machine, Mode, Owner};

/// The symbol that an object's `main` calls.
pub const ENTRY: &str = "knarr_start";

/// The data that `knarr build` puts in an object file. Nothing else makes one.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Object {
    image: *const u8,
    length: usize,
    /// For each of the image's units, the address of its code and that of its table of links.
    addresses: *const [usize; 2],
}

// SAFETY: it points at data that last as long as the object's code does.
unsafe impl Send for Object {}

impl Object {
    fn image(self) -> Option<Image> {
        // SAFETY: the length was written with the image.
        Image::decode(unsafe { std::slice::from_raw_parts(self.image, self.length) })
    }

    /// A machine that runs the object's code. There must be no other.
    pub fn machine(self) -> Owner {
        let units = self.image().map(|image| image.units).unwrap_or_default();
        // SAFETY: the object has a pair for each unit, and this very build of Knarr wrote them together.
        let store = unsafe {
            let addresses = std::slice::from_raw_parts(self.addresses, units.len());
            store::Store::new(units, addresses)
        };
        Machine::with_supplier(Mode::Built, Box::new(store))
    }

    pub fn program(self, arguments: &[OsString]) -> Result<(&'static Notation, Job), String> {
        let known =
            self.image().and_then(|image| Some((front::named(&image.program.notation)?, image.program)));
        let (notation, program) = known.ok_or("this object needs the library of a later Knarr")?;
        let job = Job::new(Source::from_file(&program.name, &program.source), arguments);
        Ok((notation, Job { files: program.files, settings: program.settings, ..job }))
    }
}

/// # Safety
/// Only the `main` that `knarr build` writes may call this.
#[unsafe(no_mangle)]
unsafe extern "C" fn knarr_start(&object: &Object, count: c_int, words: *const *const c_char) -> c_int {
    // SAFETY: these are `main`'s own arguments.
    let arguments: Vec<OsString> = unsafe {
        let words = std::slice::from_raw_parts(words, count as usize).iter();
        words.map(|&word| OsStr::from_bytes(CStr::from_ptr(word).to_bytes()).into()).collect()
    };
    let threads = std::env::var("KNARR_THREADS")
        .ok()
        .and_then(|threads| threads.parse().ok())
        .filter(|&threads| threads > 0);
    process::run(Resources { threads, memory: None }, move || {
        let machine = object.machine().leak();
        let status = match object.program(&arguments) {
            Ok((notation, job)) => (notation.run)(machine, job),
            Err(message) => {
                Diagnostic::new(message, None).report();
                1
            }
        };
        if std::env::var_os("KNARR_STATS").is_some() {
            knarr_runtime::console::flush();
            eprint!("{}", machine.statistics());
        }
        status
    })
}
