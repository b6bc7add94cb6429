//! The C interface, which `library.h` describes.
//!
//! A library's object defines each function under the library's own prefix. That calls the one
//! here, with the object's data before its own arguments.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use knarr_runtime::{Buffer, Items, Tag, Value, picture};

use super::worker::{Loaded, Worker};
use crate::executable::Object;

/// The functions, without their prefix. Here it is `knarr_c`.
pub const FUNCTIONS: [&str; 9] =
    ["make", "call", "kind", "valence", "shape", "data", "item", "text", "release"];

const BOOLEAN: c_int = 1;
const INTEGER: c_int = 2;
const REAL: c_int = 3;
const CHARACTER: c_int = 4;
const NESTED: c_int = 5;
const OTHER: c_int = 6;
const ERROR: c_int = 0;

/// What C holds. Any thread may read it, but only the worker may count the value's references.
pub struct Handle {
    owner: Arc<Worker>,
    /// Stored as the header says: never in narrow integers or characters.
    value: Result<Value, ()>,
    text: OnceLock<CString>,
}

/// An address on its way to the worker, whose caller waits meanwhile.
struct Passed<T>(T);

// SAFETY: a handle's value is cloned and dropped only by its worker.
unsafe impl<T> Send for Passed<T> {}

impl<T> Passed<T> {
    fn open(self) -> T {
        self.0
    }
}

fn c_string(mut bytes: Vec<u8>) -> CString {
    bytes.retain(|&byte| byte != 0);
    CString::new(bytes).unwrap_or_default()
}

fn widened(value: Value) -> Value {
    match value.items() {
        Items::Byte(items) => {
            items.iter().map(|&item| i64::from(item)).collect::<Buffer<_>>().into_array(value.shape())
        }
        Items::Latin(codes) => {
            codes.iter().map(|&code| u32::from(code)).collect::<Buffer<_>>().into_array(value.shape())
        }
        _ => value,
    }
}

/// A handle for what `work` gives on the worker.
fn answer(
    owner: Arc<Worker>,
    work: impl FnOnce(&mut Loaded, &Worker) -> Result<Value, String> + 'static,
) -> Box<Handle> {
    let (work, worker) = (Passed(work), owner.clone());
    let outcome = owner.run(move |loaded| Ok(Passed(widened(work.open()(loaded, &worker)?))));
    Box::new(match outcome {
        Ok(value) => Handle { owner, value: Ok(value.open()), text: OnceLock::new() },
        Err(message) => Handle { owner, value: Err(()), text: c_string(message.into()).into() },
    })
}

/// By the address of the library's data.
static WORKERS: Mutex<Vec<(usize, Arc<Worker>)>> = Mutex::new(Vec::new());

/// Frees the machines and ends their threads, which a leak checker would report. This runs after the
/// host's own exit handlers.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".fini_array")]
static RETIRE_WORKERS: extern "C" fn() = {
    extern "C" fn retire() {
        WORKERS.try_lock().iter().flat_map(|workers| workers.iter()).for_each(|(_, worker)| worker.retire());
    }
    retire
};

/// The library's worker. The first use starts it, and runs the program's top level.
fn worker(object: Object) -> Arc<Worker> {
    static FIRST_USER: AtomicU32 = AtomicU32::new(0);
    // After a fork, the lock may be held by a thread that is not there.
    let process = std::process::id();
    if FIRST_USER.compare_exchange(0, process, SeqCst, SeqCst).is_err_and(|first| first != process) {
        return Arc::new(Worker::left_behind());
    }
    let (mut workers, key) = (WORKERS.lock().unwrap_or_else(PoisonError::into_inner), object.address());
    if let Some((_, known)) = workers.iter().find(|(other, _)| *other == key) {
        return known.clone();
    }
    let worker = Arc::new(Worker::start(move || object.machine(None)));
    drop(worker.run(move |loaded| {
        loaded.broken = object.program(&[]).and_then(|(notation, job)| loaded.load(notation, job)).err();
        Ok(())
    }));
    workers.push((key, worker.clone()));
    worker
}

/// The value that a handle stands for. This must run on `owner`.
fn value_of(handle: Option<&Handle>, owner: &Worker) -> Result<Value, String> {
    match handle {
        Some(Handle { value: Ok(value), owner: own, .. }) if std::ptr::eq(&**own, owner) => Ok(value.clone()),
        Some(Handle { value: Err(()), text, .. }) => {
            Err(text.get().map(|it| it.to_string_lossy().into()).unwrap_or_default())
        }
        Some(_) => Err("an array of another library was passed".into()),
        None => Err("a null pointer was passed for an array".into()),
    }
}

/// # Safety
/// Unless it is null, `start` must point at `count` items that outlast the result.
unsafe fn slice<'a, T>(start: *const T, count: usize) -> Result<&'a [T], String> {
    match (count, start.is_null() || !start.is_aligned()) {
        (0, _) => Ok(&[]),
        (_, true) => Err("a pointer is null, or is not aligned for its items".into()),
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { std::slice::from_raw_parts(start, count) }),
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn knarr_c_make(
    object: Object,
    kind: c_int,
    valence: usize,
    shape: *const usize,
    items: *const c_void,
) -> Box<Handle> {
    // SAFETY: the header asks for `valence` extents, and as many items of the kind as they multiply to.
    answer(worker(object), move |_, owner| unsafe {
        let shape = slice(shape, valence)?;
        let tally = Value::tally_of(shape);
        let list = match kind {
            BOOLEAN => slice::<u8>(items.cast(), tally)?
                .iter()
                .map(|&byte| byte != 0)
                .collect::<Buffer<_>>()
                .into_list(),
            INTEGER => Value::list_of(slice::<i64>(items.cast(), tally)?),
            REAL => Value::list_of(slice::<f64>(items.cast(), tally)?),
            CHARACTER => Value::list_of(slice::<u32>(items.cast(), tally)?),
            NESTED => slice(items.cast(), tally)?
                .iter()
                .map(|&item| value_of(item, owner))
                .collect::<Result<_, _>>()?,
            _ => return Err(format!("no array of kind {kind} can be made")),
        };
        Ok(list.with_shape(shape))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn knarr_c_call(
    object: Object,
    name: *const c_char,
    count: usize,
    arguments: *const Option<&'static Handle>,
) -> Box<Handle> {
    answer(worker(object), move |loaded, owner| {
        // SAFETY: the header asks for a C string, and for `count` arrays.
        let (name, handles) = unsafe { (CStr::from_ptr(slice(name, 1)?.as_ptr()), slice(arguments, count)?) };
        let mut values =
            handles.iter().map(|&handle| value_of(handle, owner)).collect::<Result<Vec<_>, _>>()?;
        loaded.call(&name.to_string_lossy(), &mut values)
    })
}

fn held(handle: Option<&Handle>) -> Option<&Value> {
    handle?.value.as_ref().ok()
}

#[unsafe(no_mangle)]
extern "C" fn knarr_c_kind(_: Object, handle: Option<&Handle>) -> c_int {
    held(handle).map_or(ERROR, |value| match value.items() {
        Items::Bool(_) => BOOLEAN,
        Items::Byte(_) | Items::Int(_) => INTEGER,
        Items::Real(_) => REAL,
        Items::Latin(_) | Items::Char(_) => CHARACTER,
        Items::Boxed(_) if value.tag() == Tag::Array => NESTED,
        Items::Boxed(_) => OTHER,
    })
}

#[unsafe(no_mangle)]
extern "C" fn knarr_c_valence(_: Object, handle: Option<&Handle>) -> usize {
    held(handle).map_or(0, Value::valence)
}

#[unsafe(no_mangle)]
extern "C" fn knarr_c_shape(_: Object, handle: Option<&Handle>) -> *const usize {
    held(handle).map_or(std::ptr::null(), |value| value.shape().as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn knarr_c_data(_: Object, handle: Option<&Handle>) -> *const c_void {
    match held(handle).map(Value::items) {
        Some(Items::Bool(items)) => items.as_ptr().cast(),
        Some(Items::Int(items)) => items.as_ptr().cast(),
        Some(Items::Real(items)) => items.as_ptr().cast(),
        Some(Items::Char(codes)) => codes.as_ptr().cast(),
        // Only an atom is still narrow, and its word is as good as a wide character.
        Some(Items::Latin(codes)) => codes.as_ptr().cast(),
        _ => std::ptr::null(),
    }
}

#[unsafe(no_mangle)]
extern "C" fn knarr_c_item(object: Object, handle: Option<&'static Handle>, position: usize) -> Box<Handle> {
    answer(worker(object), move |_, owner| match value_of(handle, owner)? {
        array if position < array.tally() => Ok(array.item(position)),
        array => Err(format!("an array of {} items has none at {position}", array.tally())),
    })
}

#[unsafe(no_mangle)]
extern "C" fn knarr_c_text(_: Object, handle: Option<&'static Handle>) -> *const c_char {
    let Some(handle) = handle else { return c"a null pointer was passed for an array".as_ptr() };
    let make = || {
        let value = Passed(held(Some(handle)));
        let text = handle.owner.run(|_| {
            let value = value.open().ok_or("")?;
            Ok(value
                .text()
                .filter(|_| value.valence() < 2)
                .unwrap_or_else(|| picture::picture(value).to_text(0).trim_ascii_end().into()))
        });
        c_string(text.unwrap_or_else(String::into_bytes))
    };
    handle.text.get_or_init(make).as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn knarr_c_release(_: Object, handle: Option<Box<Handle>>) {
    if let Some(Handle { owner, value: Ok(value), .. }) = handle.map(|handle| *handle) {
        let value = Passed(value);
        drop(owner.run(|_| {
            drop(value.open());
            Ok(())
        }));
    }
}
