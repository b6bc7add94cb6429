//! What a built executable does: it runs its embedded source, with its own machine code before any other.
//!
//! The front end lowers the source again at start-up, which gives the same functions as it did
//! for `knarr build`. Each finds its code by a fingerprint. What has none, such as text given to
//! `execute`, is left to the JIT if there is one, and is otherwise interpreted.

mod image;
mod store;

use std::ffi::{CStr, OsStr, OsString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

pub use image::{FORMAT, Image, Program, Stored, fingerprint};

use crate::front::{self, Job, Notation};
use crate::process::{self, Resources};
use crate::source::{Diagnostic, Source};
use crate::vm::{Machine, Mode, Owner, Supplier};

/// The symbol that an object's `main` calls, and the one that it names if it has a JIT.
pub const ENTRY: &str = "knarr_main";
pub const JIT: &str = "knarr_jit";

type MakesJit = extern "C" fn(&mut Option<Box<dyn Supplier>>);

/// A library that was built without the `jit` feature makes none.
#[unsafe(no_mangle)]
extern "C" fn knarr_jit(made: &mut Option<Box<dyn Supplier>>) {
    #[cfg(feature = "jit")]
    made.replace(Box::new(crate::driver::Jit::new(Mode::Jit, None)));
}

/// The data that `knarr build` puts in an object file. Nothing else makes one. From format 2 on, an
/// `Option<MakesJit>` follows it.
#[repr(C)]
pub struct Data {
    image: *const u8,
    length: usize,
    /// For each of the image's units, the address of its code and that of its table of links.
    addresses: *const [usize; 2],
}

#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Object(*const Data);

// SAFETY: it points at data that last as long as the object's code does.
unsafe impl Send for Object {}

impl Object {
    /// What tells it from other objects.
    pub fn address(self) -> usize {
        self.0.addr()
    }

    fn image(self) -> Option<Image> {
        // SAFETY: the length was written with the image.
        Image::decode(unsafe { std::slice::from_raw_parts((*self.0).image, (*self.0).length) })
    }

    /// A machine that runs the object's code. There must be no other. Format 1 does not say whether it has a JIT.
    pub fn machine(self, for_format_1: Option<MakesJit>) -> Owner {
        let (format, units) = self.image().map_or((0, Some(Vec::new())), |image| (image.format, image.units));
        let maker = match format {
            // SAFETY: the format says that the word is there.
            2.. => unsafe { *self.0.add(1).cast::<Option<MakesJit>>() },
            _ => for_format_1,
        };
        let mut jit = None;
        maker.inspect(|make| make(&mut jit));
        if units.is_none() && jit.is_none() {
            let mut warning = Diagnostic::warning(
                "this program runs slowly, in the interpreter: its machine code is for another build of Knarr",
                None,
            );
            warning.help = Some("build it again".into());
            warning.report();
        }
        let units = units.unwrap_or_default();
        // SAFETY: the object has a pair for each unit, and this very build of Knarr wrote them together.
        let store = unsafe {
            let addresses = std::slice::from_raw_parts((*self.0).addresses, units.len());
            store::Store::new(units, addresses)
        };
        match jit {
            Some(jit) => Machine::with_supplier(Mode::Jit, Box::new(store::StoreThenJit { store, jit })),
            None => Machine::with_supplier(Mode::Built, Box::new(store)),
        }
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
unsafe extern "C" fn knarr_main(object: Object, count: c_int, words: *const *const c_char) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { start(object, None, count, words) }
}

/// What an object of format 1 calls. Its own code is of no use now, so it gets the JIT.
///
/// # Safety
/// As for [`knarr_main`].
#[unsafe(no_mangle)]
unsafe extern "C" fn knarr_start(object: Object, count: c_int, words: *const *const c_char) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { start(object, Some(knarr_jit), count, words) }
}

/// # Safety
/// The words must be `main`'s own arguments.
unsafe fn start(object: Object, jit: Option<MakesJit>, count: c_int, words: *const *const c_char) -> c_int {
    // SAFETY: the caller's promise.
    let arguments: Vec<OsString> = unsafe {
        let words = std::slice::from_raw_parts(words, count as usize).iter();
        words.map(|&word| OsStr::from_bytes(CStr::from_ptr(word).to_bytes()).into()).collect()
    };
    let threads = std::env::var("KNARR_THREADS")
        .ok()
        .and_then(|threads| threads.parse().ok())
        .filter(|&threads| threads > 0);
    process::run(Resources { threads, memory: None }, move || {
        let machine = object.machine(jit).leak();
        let status = match object.program(&arguments) {
            Ok((notation, job)) => (notation.run)(machine, job),
            Err(message) => {
                Diagnostic::new(message, None).report();
                1
            }
        };
        if std::env::var_os("KNARR_STATS").is_some() {
            knarr_runtime::console::flush();
            knarr_runtime::console::complain(&machine.statistics());
        }
        status
    })
}
