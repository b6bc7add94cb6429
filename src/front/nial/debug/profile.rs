//! Counting and timing the calls of definitions.

use std::cell::{Cell, RefCell};
use std::fmt::Write;
use std::rc::{Rc, Weak};
use std::time::Instant;

use knarr_runtime::Value;

/// The calls of one definition by way of one chain of callers.
#[derive(Default)]
struct Node {
    name: Rc<str>,
    caller: Weak<Node>,
    totals: Cell<Totals>,
    callees: RefCell<Vec<Rc<Node>>>,
}

#[derive(Clone, Copy, Default)]
struct Totals {
    calls: usize,
    /// Calls made while the definition was already running. Their time is part of that call's.
    recursive: usize,
    seconds: f64,
}

impl Totals {
    fn add(&mut self, other: Self) {
        self.calls += other.calls;
        self.recursive += other.recursive;
        self.seconds += other.seconds;
    }
}

impl Node {
    fn add(&self, more: Totals) {
        let mut totals = self.totals.get();
        totals.add(more);
        self.totals.set(totals);
    }

    fn to_value(&self) -> Value {
        let Totals { calls, seconds, .. } = self.totals.get();
        let callees = self.callees.borrow().iter().map(|callee| callee.to_value()).collect();
        Value::list_taking(&mut [Value::string(&*self.name), calls.into(), Value::real(seconds), callees])
    }
}

/// A call in progress. Its time is added when it is dropped, however the call ends.
pub struct Timer {
    node: Rc<Node>,
    started: Option<Instant>,
}

impl Drop for Timer {
    fn drop(&mut self) {
        let seconds = self.started.map_or(0.0, |started| started.elapsed().as_secs_f64());
        self.node.add(Totals { seconds, ..Totals::default() });
    }
}

#[derive(Default)]
pub struct Profile {
    is_on: Cell<bool>,
    /// Stands for the top level, once profiling has begun.
    root: RefCell<Option<Rc<Node>>>,
}

/// A definition's totals over all its callers, with those of each definition that it called.
struct Summary {
    name: Rc<str>,
    totals: Totals,
    callees: Vec<Summary>,
}

/// The summary for a name, after adding a node's totals to it.
fn add_to<'a>(summaries: &'a mut Vec<Summary>, node: &Node) -> &'a mut Summary {
    let position = summaries.iter().position(|summary| summary.name == node.name).unwrap_or_else(|| {
        summaries.push(Summary { name: node.name.clone(), totals: Totals::default(), callees: Vec::new() });
        summaries.len() - 1
    });
    summaries[position].totals.add(node.totals.get());
    &mut summaries[position]
}

impl Summary {
    fn items(&self) -> impl Iterator<Item = Value> {
        let Totals { calls, recursive, seconds } = self.totals;
        [Value::string(&*self.name), calls.into(), recursive.into(), Value::real(seconds)].into_iter()
    }
}

impl Profile {
    pub fn is_on(&self) -> bool {
        self.is_on.get()
    }

    /// Gives the setting before.
    pub fn turn(&self, on: bool) -> bool {
        if on {
            self.root
                .borrow_mut()
                .get_or_insert_with(|| Rc::new(Node { name: "TOPLEVEL".into(), ..Node::default() }));
        }
        self.is_on.replace(on)
    }

    pub fn clear(&self) {
        self.root.take();
        self.turn(self.is_on());
    }

    pub fn begin(&self, name: &Rc<str>, caller: Option<&Timer>) -> Option<Timer> {
        let root = self.root.borrow().clone().filter(|_| self.is_on())?;
        let caller = caller.map_or(root, |caller| caller.node.clone());
        let mut running = std::iter::successors(Some(caller.clone()), |node| node.caller.upgrade());
        if let Some(node) = running.find(|node| node.name == *name) {
            node.add(Totals { recursive: 1, ..Totals::default() });
            return Some(Timer { node, started: None });
        }
        let mut callees = caller.callees.borrow_mut();
        let node = callees.iter().find(|node| node.name == *name).cloned().unwrap_or_else(|| {
            let node =
                Rc::new(Node { name: name.clone(), caller: Rc::downgrade(&caller), ..Node::default() });
            callees.push(node.clone());
            node
        });
        node.add(Totals { calls: 1, ..Totals::default() });
        Some(Timer { node, started: Some(Instant::now()) })
    }

    /// The top level, with its totals brought up to date.
    fn top(&self) -> Option<Rc<Node>> {
        let root = self.root.borrow().clone()?;
        let seconds =
            root.callees.borrow().iter().map(|node| node.totals.get().seconds).fold(0.0, |a, b| a + b);
        root.totals.set(Totals { calls: 1, recursive: 0, seconds });
        Some(root)
    }

    /// The slowest first.
    fn summaries(&self) -> Option<Vec<Summary>> {
        let (mut summaries, mut pending) = (Vec::new(), self.top()?.callees.borrow().clone());
        while let Some(node) = pending.pop() {
            let summary = add_to(&mut summaries, &node);
            node.callees.borrow().iter().for_each(|callee| _ = add_to(&mut summary.callees, callee));
            pending.extend(node.callees.borrow().iter().cloned());
        }
        summaries.sort_by(|a, b| b.totals.seconds.total_cmp(&a.totals.seconds));
        Some(summaries)
    }

    pub fn tree(&self) -> Option<Value> {
        Some(self.top()?.to_value())
    }

    pub fn table(&self) -> Option<Value> {
        let entry = |summary: &Summary| {
            let callees = summary.callees.iter().map(|callee| callee.items().collect()).collect();
            summary.items().chain([callees]).collect()
        };
        Some(self.summaries()?.iter().map(entry).collect())
    }

    pub fn report(&self) -> Option<String> {
        let all = self.top()?.totals.get().seconds;
        let mut report = format!("Seconds in definitions: {all:.6}\n\n");
        let mut row = |name: &str, [calls, recursive, seconds, share]: [String; 4]| {
            let _ = writeln!(report, "{name:<30} {calls:>10} {recursive:>10} {seconds:>12} {share:>7}");
        };
        row("definition", ["calls", "recursive", "seconds", "share"].map(String::from));
        for summary in self.summaries()? {
            let callees = summary.callees.iter().map(|callee| ("  ", callee));
            for (margin, Summary { name, totals, .. }) in [("", &summary)].into_iter().chain(callees) {
                let Totals { calls, recursive, seconds } = *totals;
                let share = format!("{:.1}%", 100.0 * seconds / all.max(f64::MIN_POSITIVE));
                row(
                    &format!("{margin}{name}"),
                    [calls.to_string(), recursive.to_string(), format!("{seconds:.6}"), share],
                );
            }
        }
        Some(report)
    }
}
