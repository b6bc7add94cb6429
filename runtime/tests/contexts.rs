//! A context keeps its state from others, lends it to its threads, and frees it all.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicIsize, Ordering::SeqCst};
use std::sync::{Barrier, Mutex};

use knarr_runtime::context::Context;
use knarr_runtime::picture::{self, RealFormat};
use knarr_runtime::{Buffer, Stop, Value, console, context_local, limits, parallel, sets, system, tables};

/// Counts the live bytes that are allocated, by all threads.
struct Counting;

static LIVE: AtomicIsize = AtomicIsize::new(0);
/// Tests take turns, so that the count is one test's alone.
static TURN: Mutex<()> = Mutex::new(());

// SAFETY: every request goes to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE.fetch_add(layout.size() as isize, SeqCst);
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size() as isize, SeqCst);
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

context_local! {
    static NUMBER: Cell<i64> = Cell::new(0);
    static HELD: RefCell<Vec<Box<dyn std::any::Any>>> = RefCell::default();
}

fn hold(value: impl std::any::Any) {
    HELD.with_borrow_mut(|held| held.push(Box::new(value)));
}

/// Runs `work` once on this thread and once on another of the context's.
fn on_both_threads(work: impl Fn() + Sync) {
    let both = Barrier::new(2);
    parallel::set_threads(2);
    parallel::run(2, |_| {
        both.wait();
        work();
    });
}

#[test]
fn an_inner_context_hides_the_outer_until_it_ends() {
    let _turn = TURN.lock();
    let _outer = Context::fresh().enter();
    NUMBER.set(1);
    console::set_width(33);
    system::set_arguments(["outer"]);
    let inner = Context::fresh().enter();
    assert_eq!((NUMBER.replace(2), console::set_width(44), system::arguments().tally()), (0, 80, 0));
    drop(inner);
    assert_eq!((NUMBER.get(), console::set_width(0), system::arguments().tally()), (1, 33, 1));
}

#[test]
fn contexts_may_end_in_any_order() {
    let _turn = TURN.lock();
    let tokens = [(); 3].map(Rc::new);
    let [first, second, third] = [0, 1, 2].map(|number| {
        let entered = Context::fresh().enter();
        NUMBER.set(number as i64);
        hold(tokens[number].clone());
        entered
    });
    let state = || (NUMBER.get(), tokens.each_ref().map(Rc::strong_count));
    drop(second);
    assert_eq!(state(), (2, [2, 1, 2]));
    drop(third);
    assert_eq!(state(), (0, [2, 1, 1]));
    drop(first);
    assert_eq!(state().1, [1, 1, 1]);
}

#[test]
fn a_destructor_may_use_a_slot_that_has_been_freed() {
    struct Handing(Rc<()>);
    impl Drop for Handing {
        fn drop(&mut self) {
            hold(self.0.clone());
        }
    }
    let _turn = TURN.lock();
    let (entered, token) = (Context::fresh().enter(), Rc::new(()));
    hold(Handing(token.clone()));
    drop(entered);
    assert_eq!(Rc::strong_count(&token), 1);
}

#[test]
fn memory_is_counted_and_bounded_for_each_context() {
    let _turn = TURN.lock();
    let megabyte = || limits::contain(|| Ok(Buffer::filled(0i8, 1 << 20).into_list()));
    let _outer = Context::fresh().enter();
    limits::set_memory_limit(3 << 19);
    let _held = megabyte().unwrap();
    let inner = Context::fresh().enter();
    assert_eq!(limits::memory(), (0, 3 << 19));
    assert!(megabyte().is_ok());
    limits::set_memory_limit(usize::MAX);
    drop(inner);
    assert!(matches!(*megabyte().unwrap_err(), Stop::Error(text) if text.starts_with("out of memory")));
}

#[test]
fn threads_see_the_context_that_they_work_for() {
    let _turn = TURN.lock();
    for (limit, format, third) in [(1 << 20, b"%.2f", "0.33"), (2 << 20, b"%.4f", "0.3333")] {
        let _entered = Context::fresh().enter();
        limits::set_memory_limit(limit);
        picture::set_format(RealFormat::new(format));
        on_both_threads(|| {
            assert_eq!(limits::memory().1, limit);
            assert_eq!(picture::plain_text(&Value::real(1.0 / 3.0)), third.as_bytes());
        });
    }
}

#[test]
fn a_context_and_its_threads_leave_nothing_behind() {
    fn lifetime() {
        let _entered = Context::fresh().enter();
        let small_arrays = || (0..500).map(|number| Value::list_of(&[number as i64])).collect::<Value>();
        on_both_threads(|| drop(small_arrays()));
        let (table, list) = (tables::create(0), small_arrays());
        tables::with(&table, |table| table.metadata = list.clone());
        tables::restore(&tables::snapshot()).unwrap();
        (0..100).for_each(|_| assert_eq!(sets::position(&Value::list_of(&[-1i64]), &list), None));
        console::set_prompt(vec![b'>'; 1000]);
    }
    let _turn = TURN.lock();
    let live_after = |lifetimes| {
        (0..lifetimes).for_each(|_| limits::on_deep_stack(lifetime).unwrap());
        LIVE.load(SeqCst)
    };
    // What remains comes and goes: the test harness's own, and queues that the pool frees lazily.
    let (settled, later) = (live_after(200), live_after(2000));
    assert!(later - settled < 2000 * 16, "from {settled} to {later} bytes");
}
