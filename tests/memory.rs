//! Dropping an `Engine` gives back all that it took.
//!
//! This is a binary of its own, with one test, since the measures are those of the whole process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use knarr::{Array, Engine, Items};

/// Knows exactly how many bytes of the heap are in use.
struct Counting;

static HEAP: AtomicIsize = AtomicIsize::new(0);

// SAFETY: the system's allocator does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP.fetch_add(layout.size() as isize, Relaxed);
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HEAP.fetch_sub(layout.size() as isize, Relaxed);
        // SAFETY: the caller's promise is passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The bytes of anonymous memory that may be executed, which is where machine code lies.
fn machine_code() -> isize {
    // Only Linux tells. Elsewhere the heap alone is measured.
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let size = |line: &str| {
        let [range, "r-xp" | "rwxp", _, _, _] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        let (start, end) = range.split_once('-')?;
        Some(isize::from_str_radix(end, 16).ok()? - isize::from_str_radix(start, 16).ok()?)
    };
    maps.lines().filter_map(size).sum()
}

/// A program with a definition `work` that gets hot, and with the cycles that its notation can make.
struct Trial {
    file: &'static str,
    text: &'static str,
    argument: i64,
    /// The result, or its first item.
    result: i64,
    engines: usize,
}

const TRIALS: [Trial; 6] = [
    Trial {
        file: "loop.ndf",
        text: "work IS OP N { S := 0; FOR I WITH count N DO S := S + I; ENDFOR; S }",
        argument: 2000,
        result: 2_001_000,
        engines: 10_000,
    },
    Trial {
        file: "recursion.ndf",
        text: "odd IS EXTERNAL OPERATION\n\n\
               even IS OP N { IF N = 0 THEN l ELSE odd (N - 1) ENDIF }\n\n\
               odd IS OP N { IF N = 0 THEN o ELSE even (N - 1) ENDIF }\n\n\
               work IS OP N { down IS OP K { IF K = 0 THEN N ELSE down (K - 1) ENDIF };\n\
                 sum EACH even tell 100 + down N + execute 'N' }",
        argument: 2000,
        result: 4050,
        engines: 200,
    },
    Trial {
        file: "atoms.graal",
        text: "begin set Kept; integer property mark;
                 integer procedure work(n); value n; integer n;
                   work := if n = 0 then 0 else n + work(n - 1);
                 Kept := create; mark.(Kept) := 1; delete(create)
               end",
        argument: 2000,
        result: 2_001_000,
        engines: 200,
    },
    Trial {
        file: "cycles.agc",
        text: "ring := [0]; ring[0] := ring; work := (n) -> if (n == 0) 0 else n + work(n - 1);",
        argument: 2000,
        result: 2_001_000,
        engines: 200,
    },
    Trial {
        file: "formulae.arca",
        text: "op (int 0 : $1) -> int 0 : work is
                 int 0 : S; with int 0 : I := 1 to $1 do S := S + I od; work := S
               si;
               abst int : n, total; total := work(n); n := 5; int 0 : T; T := |total|;
               col 3 : C; C := {1,2,3}; with int 3 : I := 1 to 3 do T := T + (C.C){I}' od",
        argument: 2000,
        result: 2_001_000,
        engines: 200,
    },
    Trial {
        file: "work.cosy",
        text: "program array ON OFF(n) endarray #i:1,n,1[path ON(i);OFF(i) end] endprogram",
        argument: 11,
        result: 22,
        engines: 200,
    },
];

impl Trial {
    fn engine(&self) -> Engine {
        let engine = Engine::new();
        engine.load_text(self.file, self.text).unwrap();
        let result = engine.call("work", [Array::from(self.argument)]).unwrap();
        let first = if let Items::Arrays(items) = result.items() { &items[0] } else { &result };
        assert_eq!(*first, Array::from(self.result), "{}", self.file);
        engine
    }

    /// How much the heap and the machine code grow over all the engines.
    fn growth(&self) -> [isize; 2] {
        // The first ones pay for what the process keeps, such as interned names.
        (0..10).for_each(|_| drop(self.engine()));
        let before = [HEAP.load(Relaxed), machine_code()];
        let engine = self.engine();
        assert!(machine_code() > before[1] || !cfg!(target_os = "linux"), "{} was not compiled", self.file);
        drop(engine);
        (1..self.engines).for_each(|_| drop(self.engine()));
        [HEAP.load(Relaxed) - before[0], machine_code() - before[1]]
    }
}

#[test]
fn memory_stays_flat_as_engines_come_and_go() {
    let leak = |trial: &Trial| {
        // Less than the smallest block for each engine.
        let is_flat = |[heap, code]: [isize; 2]| heap < 8 * trial.engines as isize && code == 0;
        // The pool of threads frees some blocks late, so one batch may grow. With a leak, every one does.
        let growing: Option<Vec<_>> =
            (0..6).map(|_| Some(trial.growth()).filter(|&it| !is_flat(it))).collect();
        growing.map(|batches| format!("{} kept these bytes of heap and code: {batches:?}", trial.file))
    };
    let leaks: Vec<String> = TRIALS.iter().filter_map(leak).collect();
    assert!(leaks.is_empty(), "{}", leaks.join("\n"));
}
