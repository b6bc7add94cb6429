//! A machine on a thread of its own. It has a deep stack, and any thread of the host can ask it for work.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::JoinHandle;

use knarr_runtime::{Stop, Value, console, limits};

use crate::front::{Export, Job, Notation};
use crate::process;
use crate::vm::Owner;

type Task = Box<dyn FnOnce(&mut Loaded) + Send>;

pub struct Worker {
    /// `None` ends the thread.
    tasks: Sender<Option<Task>>,
    unfinished: AtomicUsize,
    thread: Mutex<Option<JoinHandle<()>>>,
    /// The one that has the thread, since a fork does not.
    process: u32,
}

/// What only the worker's thread may touch.
pub struct Loaded {
    /// Before the machine, so that they are dropped first.
    exports: Vec<Export>,
    machine: Owner,
    /// Why every call fails, if a library's program could not be loaded.
    pub broken: Option<String>,
}

/// Where an answer is left. Waiting on a channel would leak a handle for each of the host's threads.
struct Mailbox<T> {
    answer: Mutex<Option<Result<T, String>>>,
    arrived: Condvar,
}

/// Delivers its answer when it is dropped, so that a task which never runs is answered too.
struct Reply<T> {
    to: Arc<Mailbox<T>>,
    answer: Option<Result<T, String>>,
}

impl<T> Drop for Reply<T> {
    fn drop(&mut self) {
        let answer = self.answer.take().unwrap_or_else(|| Err("Knarr's thread is not running".into()));
        *self.to.answer.lock().unwrap_or_else(PoisonError::into_inner) = Some(answer);
        self.to.arrived.notify_one();
    }
}

impl Worker {
    pub fn start(machine: impl FnOnce() -> Owner + Send + 'static) -> Self {
        let (tasks, queue) = channel::<Option<Task>>();
        let serve = move || {
            // SAFETY: these calls fill a set, and change only this thread's mask. A closed pipe is then an
            // error, and the host's handlers run on its own threads.
            unsafe {
                let mut signals = std::mem::zeroed();
                libc::sigemptyset(&mut signals);
                [libc::SIGPIPE, libc::SIGXFSZ, libc::SIGINT]
                    .into_iter()
                    .for_each(|it| _ = libc::sigaddset(&mut signals, it));
                libc::pthread_sigmask(libc::SIG_BLOCK, &signals, std::ptr::null_mut());
            }
            let mut loaded = Loaded { machine: machine(), exports: Vec::new(), broken: None };
            queue.into_iter().map_while(|task| task).for_each(|task| task(&mut loaded));
        };
        limits::set_memory_limit(process::available_memory());
        console::outlive_failures();
        // If there is no thread, the queue is dropped, and `run` says so.
        let thread = std::thread::Builder::new().spawn(|| drop(limits::on_deep_stack(serve))).ok();
        Self { tasks, unfinished: 0.into(), thread: thread.into(), process: std::process::id() }
    }

    /// One whose thread is in the parent process.
    pub fn left_behind() -> Self {
        Self { tasks: channel().0, unfinished: 0.into(), thread: None.into(), process: 0 }
    }

    /// Has the thread free its machine and end, and waits for that, unless it has work.
    pub fn retire(&self) {
        if self.unfinished.load(SeqCst) == 0
            && self.process == std::process::id()
            && let Some(thread) = self.thread.try_lock().ok().and_then(|mut thread| thread.take())
            && self.tasks.send(None).is_ok()
        {
            drop(thread.join());
        }
    }

    /// Waits for the worker to do something. Running out of memory there is an error like any other.
    pub fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Loaded) -> Result<T, String> + Send + 'static,
    ) -> Result<T, String> {
        if self.process != std::process::id() {
            // It may hold values, which only the thread may drop.
            std::mem::forget(work);
            return Err(
                "Knarr cannot be used after `fork` if it was used before: fork first, or start a new process"
                    .into(),
            );
        }
        let mailbox = Arc::new(Mailbox { answer: Mutex::new(None), arrived: Condvar::new() });
        let mut reply = Reply { to: mailbox.clone(), answer: None };
        self.unfinished.fetch_add(1, SeqCst);
        drop(self.tasks.send(Some(Box::new(move |loaded| {
            let outcome =
                limits::contain(|| Ok(work(loaded))).unwrap_or_else(|stop| Err(loaded.describe(*stop)));
            console::flush();
            reply.answer = Some(outcome);
            drop(reply);
        }))));
        let mut answer = mailbox.answer.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = loop {
            match answer.take() {
                Some(outcome) => break outcome,
                None => answer = mailbox.arrived.wait(answer).unwrap_or_else(PoisonError::into_inner),
            }
        };
        self.unfinished.fetch_sub(1, SeqCst);
        outcome
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.retire();
    }
}

impl Loaded {
    /// Later definitions hide earlier ones.
    pub fn load(&mut self, notation: &Notation, job: Job) -> Result<(), String> {
        let module =
            (notation.import)(&self.machine, job, None).map_err(|diagnostic| diagnostic.render(false))?;
        self.exports.splice(..0, module.exports);
        Ok(())
    }

    /// A result that is a fault is an error too.
    pub fn call(&self, name: &str, arguments: &mut [Value]) -> Result<Value, String> {
        self.broken.clone().map_or(Ok(()), Err)?;
        let named =
            |same: fn(&str, &str) -> bool| self.exports.iter().find(|export| same(&export.name, name));
        let export = named(str::eq)
            .or_else(|| named(str::eq_ignore_ascii_case))
            .ok_or(format!("`{name}` is not defined"))?;
        if arguments.len() != export.parameters.len() {
            return Err(format!(
                "`{name}` takes ({}), and was given {} arguments",
                export.parameters.join(", "),
                arguments.len()
            ));
        }
        let result = (export.call)(arguments).map_err(|stop| self.describe(*stop))?;
        if result.is_fault() && result != knarr_runtime::fault!("?noexpr") {
            return Err(String::from_utf8_lossy(&knarr_runtime::picture::plain_text(&result)).into());
        }
        Ok(if result.is_fault() { Value::null() } else { result })
    }

    fn describe(&self, stop: Stop) -> String {
        let place =
            self.machine.take_trail().first().map(|(_, span)| format!("{span}: ")).unwrap_or_default();
        place
            + &match stop {
                Stop::Error(message) => message,
                Stop::Exit(status) => format!("the program tried to end the process, with status {status}"),
                _ => "the call was abandoned".into(),
            }
    }
}
