//! Applying a primitive lazily: what its arguments can be seen as, and what its result becomes.
//!
//! `None` always means that nests have no way, and that nothing has changed.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use knarr_runtime::primitives::{ArrayOp, Effect, Native, Run};
use knarr_runtime::structure::nest;
use knarr_runtime::{Primitive, Storage, Value};
use smallvec::SmallVec;

use super::lazy::{self, Form, Lazy, Maker, Origin, form};
use super::sites::SiteRef;
use crate::ir::Kind;
use crate::nest::{Array, Failed, Nests, Node, Op, Shape};

/// The longest list whose items are followed one by one.
pub const MOST_ITEMS: usize = 512;
/// A longer chain of nodes is cut by storing one.
pub const TALLEST: u32 = 160;

pub enum Made {
    /// It needs nothing more.
    Value(Value),
    Form(Form),
    /// If its nest fails, even its shape may be another.
    Unsure(Form),
}

/// An array of atoms, or of cells, as axes of a node.
#[derive(Clone)]
pub struct Grid {
    pub node: Array,
    /// Its own axes. Those of the batch come before them, and those of its cells after.
    pub axes: std::ops::Range<usize>,
}

impl Grid {
    pub fn shape(&self) -> &[usize] {
        &self.node.shape[self.axes.clone()]
    }

    pub fn cell(&self) -> &[usize] {
        &self.node.shape[self.axes.end..]
    }

    pub fn tally(&self) -> usize {
        self.shape().iter().product()
    }

    /// With another node, which has the same batch and cells.
    pub fn with(&self, node: Array) -> Self {
        Self { axes: self.axes.start..node.shape.len() - self.cell().len(), node }
    }

    pub fn reshaped(&self, shape: &[usize]) -> Self {
        self.with(self.node.reshaped(&[&self.node.shape[..self.axes.start], shape, self.cell()].concat()))
    }

    pub fn listed(&self) -> Self {
        self.reshaped(&[self.tally()])
    }

    pub fn made(self) -> Made {
        Made::Form(if self.cell().is_empty() {
            Form::Flat(self.node)
        } else {
            Form::Cells(self.node, self.axes.len())
        })
    }
}

/// The nodes of the arrays that have lately been met, so that one array has one node.
pub type Stored = RefCell<Vec<Weak<Node>>>;

pub fn node_of(stored: &Stored, value: &Value) -> Option<Array> {
    const REMEMBERED: usize = 32;
    if value.is_atom() {
        return Node::of(value);
    }
    let is_it = |node: &Array| {
        node.shape[..] == *value.shape() && matches!(&*node.op(), Op::Stored(it) if it.bits() == value.bits())
    };
    let mut stored = stored.borrow_mut();
    stored.retain(|node| node.strong_count() > 0);
    let known = stored.iter().rev().take(REMEMBERED).filter_map(Weak::upgrade).find(is_it);
    known.or_else(|| Node::of(value).inspect(|node| stored.push(Rc::downgrade(node))))
}

/// The circumstances of one instruction.
pub struct Scope<'a> {
    pub nests: &'a Nests,
    /// How many axes the batch has.
    pub depth: usize,
    /// Where in the batch the instruction is reached, if not everywhere.
    pub guard: Option<Array>,
    pub long: usize,
    pub site: SiteRef,
    pub stored: &'a Stored,
    pub has_failed: Cell<bool>,
}

impl Scope<'_> {
    fn lifted(&self, node: &Array, depth: usize) -> Array {
        node.with_axes_at(depth, self.depth - depth)
    }

    /// An atom or a flat array, with the batch's axes before its own. A plain atom has no axes at all.
    pub fn flat(&self, value: &Value) -> Option<Array> {
        match form(value) {
            Some(Form::Flat(node)) => Some(self.lifted(node, lazy::depth(value))),
            Some(Form::Items(_)) => {
                self.grid(value).filter(|grid| grid.cell().is_empty()).map(|grid| grid.node)
            }
            Some(_) => None,
            None => {
                let node = node_of(self.stored, &lazy::known(value)?)?;
                Some(if node.shape.is_empty() { node } else { self.lifted(&node, 0) })
            }
        }
    }

    pub fn own<'n>(&self, node: &'n Array) -> &'n [usize] {
        node.shape.get(self.depth..).unwrap_or_default()
    }

    pub fn atom(&self, value: &Value) -> Option<Array> {
        let is_atomic = form(value).map_or_else(
            || lazy::known(value).is_some_and(|it| it.is_atom()),
            |it| matches!(it, Form::Flat(_)),
        );
        is_atomic.then(|| self.flat(value)).flatten().filter(|node| self.own(node).is_empty())
    }

    /// An array with at least one axis of its own.
    pub fn grid(&self, value: &Value) -> Option<Grid> {
        let axes = |valence| self.depth..self.depth + valence;
        let grid = match form(value) {
            Some(Form::Cells(node, valence)) => {
                Grid { node: self.lifted(node, lazy::depth(value)), axes: axes(*valence) }
            }
            Some(Form::Items(items)) => Grid { node: self.stacked(items)?, axes: axes(1) },
            Some(Form::Columns(columns)) => {
                let order: Shape = (0..self.depth).chain([self.depth + 1, self.depth]).collect();
                Grid { node: self.stacked(columns)?.permuted(&order), axes: axes(1) }
            }
            Some(Form::Addresses(lists)) => {
                let shape: Shape = lists.iter().map(|list| list.shape[0]).chain([1]).collect();
                let parts: Vec<Array> =
                    lists.iter().zip(0..).map(|(list, axis)| list.placed(&shape, [axis])).collect();
                Grid { node: self.lifted(&Node::joined(lists.len(), &parts), 0), axes: axes(lists.len()) }
            }
            None if let Some(boxed) = lazy::known(value).filter(|it| it.storage() == Storage::Boxed) => {
                let items = boxed.as_slice::<Value>().filter(|_| !boxed.is_atom())?;
                let node = match items.first().filter(|first| !first.is_atom())? {
                    first if items.len() <= 8 && boxed.valence() == 1 && first.tally() >= self.long / 8 => {
                        self.stacked(items)?
                    }
                    // Each is work enough by itself, and to put them side by side would copy all.
                    first if first.tally() >= self.long.max(super::LONG) / 4 => return None,
                    first => {
                        let kind = Node::of(first)?.kind;
                        let agrees = |it: &Value| {
                            it.has_shape(first.shape()) && Kind::of_items(it.storage()) == Some(kind)
                        };
                        self.lifted(
                            &Node::of(&nest::mix(items.iter().all(agrees).then(|| boxed.clone())?))?,
                            0,
                        )
                    }
                };
                Grid { node, axes: axes(boxed.valence()) }
            }
            _ => {
                let node = self.flat(value)?;
                Grid { axes: axes(self.own(&node).len()), node }
            }
        };
        (!grid.axes.is_empty()).then_some(grid)
    }

    /// These nodes, with one extent along each axis of the batch.
    pub fn alike(&self, nodes: &[Array]) -> Vec<Array> {
        let extent = |axis| nodes.iter().filter_map(|node| node.shape.get(axis).copied()).max().unwrap_or(1);
        let batch: Shape = (0..self.depth).map(extent).collect();
        nodes.iter().map(|node| node.spread(&[&batch, self.own(node)].concat())).collect()
    }

    /// Flat values of one shape and kind, along a new first axis.
    fn stacked(&self, items: &[Value]) -> Option<Array> {
        /// Each item is a loop of its own.
        const MOST_STACKED: usize = 64;
        let nodes: Vec<Array> = items.iter().map(|item| self.flat(item)).collect::<Option<_>>()?;
        let agrees = |node: &Array| node.kind == nodes[0].kind && self.own(node) == self.own(&nodes[0]);
        (items.len() <= MOST_STACKED && nodes.iter().all(agrees)).then_some(())?;
        let parts: Vec<Array> =
            self.alike(&nodes).iter().map(|node| node.with_axes_at(self.depth, 1)).collect();
        Some(Node::joined(self.depth, &parts))
    }

    /// Whether it is a list that is held item by item.
    pub fn is_list_of_values(&self, value: &Value) -> bool {
        match form(value) {
            Some(form) => matches!(form, Form::Items(_)),
            None => lazy::known(value).is_some_and(|it| {
                it.valence() == 1 && it.storage() == Storage::Boxed && it.tally() <= MOST_ITEMS
            }),
        }
    }

    /// The items of a short list.
    pub fn items(&self, value: &Value) -> Option<Vec<Value>> {
        match (form(value), lazy::known(value)) {
            (Some(Form::Items(items)), _) => Some(items.to_vec()),
            (_, Some(list)) => {
                (list.valence() == 1 && list.tally() <= MOST_ITEMS).then(|| list.iter().collect())
            }
            _ => {
                let count =
                    *self.shape(value).filter(|shape| shape.len() == 1 && shape[0] <= MOST_ITEMS)?.first()?;
                (0..count)
                    .map(|at| self.select(knarr_runtime::index::Form::At, &[value.clone(), at.into()]))
                    .collect()
            }
        }
    }

    /// The shape, if that is sure.
    pub fn shape(&self, value: &Value) -> Option<Shape> {
        let from = lazy::depth(value);
        match form(value).filter(|_| lazy::is_pending(value)) {
            _ if !lazy::is_sure(value) => None,
            None => lazy::known(value).map(|it| it.shape().into()),
            Some(Form::Flat(node) | Form::Sorted(node, _)) => Some(node.shape[from..].into()),
            Some(Form::Cells(node, valence)) => Some(node.shape[from..][..*valence].into()),
            Some(Form::Items(items)) => Some([items.len()][..].into()),
            Some(Form::Columns(columns)) => self.shape(&columns[0]),
            Some(Form::Addresses(lists)) => Some(lists.iter().map(|list| list.shape[0]).collect()),
            Some(Form::Segments(_, bounds)) => Some([bounds.positions.len() - 1][..].into()),
            Some(_) => None,
        }
    }

    /// The integers in a plain atom or short list.
    pub fn counts(&self, value: &Value) -> Option<SmallVec<[i64; 4]>> {
        let value = lazy::known(value).filter(|it| it.valence() <= 1 && (1..=16).contains(&it.tally()))?;
        value.iter().map(|item| item.as_int()).collect()
    }

    /// The guard, with as many axes as the node.
    pub fn guard_for(&self, valence: usize) -> Option<Array> {
        self.guard
            .as_ref()
            .map(|guard| guard.with_axes_at(guard.shape.len(), valence.saturating_sub(guard.shape.len())))
    }

    pub fn unless_failed<T>(&self, outcome: Result<T, Failed>) -> Option<T> {
        self.has_failed.update(|before| before || outcome.is_err());
        outcome.ok()
    }

    /// The result of a primitive, lazy or not.
    pub fn apply(&self, primitive: &'static Primitive, arguments: &[Value]) -> Option<Value> {
        let native = match primitive.native? {
            Native::Array(ArrayOp::Plus) if arguments.len() == 2 => Native::Add,
            Native::Array(ArrayOp::Times) if arguments.len() == 2 => Native::Multiply,
            native => native,
        };
        // One that can refuse shares only the arithmetic on atoms. Its characters stand for other things.
        if primitive.effect != Effect::Pure {
            let is_plain = |it: &Value| self.atom(it).is_some_and(|node| node.kind != Kind::Char);
            arguments.iter().all(is_plain).then_some(())?;
        }
        let made = match (arguments, primitive.run) {
            ([only], Run::Binary(..)) => match self.reduction(native, only) {
                Some(made) => made,
                None if matches!(native, Native::Link) => self.link(only)?,
                None if self.shape(only)?[..] == [2] && !Self::is_reductive(native) => {
                    return self.apply_or_call(primitive, &self.items(only)?);
                }
                None => return None,
            },
            _ if Self::is_itemwise(native) => self.itemwise(primitive, native, arguments)?,
            _ => self.rearranged(primitive, native, arguments)?,
        };
        self.finish(made, Maker::Primitive(primitive), arguments)
    }

    /// The same, by the runtime library if the arguments are plain and short.
    pub fn apply_or_call(&self, primitive: &'static Primitive, arguments: &[Value]) -> Option<Value> {
        let plain: Option<SmallVec<[Value; 2]>> = arguments.iter().map(lazy::known).collect();
        let is_long = |plain: &[Value]| super::work_of(primitive, plain) >= self.long;
        let lazily = plain.as_deref().is_none_or(is_long).then(|| self.apply(primitive, arguments)).flatten();
        lazily.or_else(|| match &plain?[..] {
            [only] => Some(primitive.call(only.clone())),
            [left, right] => Some(primitive.call_pair(left.clone(), right.clone())),
            _ => None,
        })
    }

    /// Makes a result a value. Outside a batch, one that is short is worked out at once.
    pub fn finish(&self, made: Made, maker: Maker, arguments: &[Value]) -> Option<Value> {
        self.finish_reading(made, maker, arguments, None)
    }

    /// The same, for the result of a batch, which has read these variables.
    pub fn finish_reading(
        &self,
        made: Made,
        maker: Maker,
        arguments: &[Value],
        variables: Option<&[(lazy::Variable, Value)]>,
    ) -> Option<Value> {
        let (form, is_sure) = match made {
            Made::Value(value) => return Some(value),
            Made::Form(Form::Flat(node)) if node.shape.len() < self.depth => return node.value(),
            Made::Form(form) => (form, true),
            Made::Unsure(form) => (form, false),
        };
        let mut result = Lazy::new(form, self.depth);
        let may_fail = result.node().is_none_or(|node| node.may_fail());
        result.is_sure = !may_fail || is_sure && arguments.iter().all(Self::is_sure_throughout);
        if self.depth > 0 {
            return result.node().is_none_or(|node| node.height() <= 3 * TALLEST).then(|| result.named());
        }
        if may_fail
            || variables.is_some()
            || arguments.iter().filter_map(lazy::lazy).any(|it| it.has_origin())
        {
            result = result.with_origin(Origin::new(
                maker,
                arguments,
                variables.unwrap_or_default(),
                self.site.clone(),
            ));
        }
        let Some(node) = result.node().cloned() else { return Some(result.named()) };
        if node.tally() < self.long / 4 && matches!(result.form, Form::Flat(_)) {
            return Some(result.value());
        }
        node.hint.borrow_mut().get_or_insert_with(|| self.site.hint());
        if node.height() > TALLEST {
            self.unless_failed(self.nests.store(&[node], result.most_items()))?;
        }
        Some(result.named())
    }

    fn is_sure_throughout(value: &Value) -> bool {
        match form(value) {
            Some(Form::Items(items)) => items.iter().all(Self::is_sure_throughout),
            _ => lazy::is_sure(value),
        }
    }

    /// A grid of which only a part will be read. A failure elsewhere would then go unseen.
    pub fn part_of(&self, value: &Value) -> Option<Grid> {
        self.grid(value).filter(|_| Self::is_sure_throughout(value))
    }
}
