//! The instructions.

use knarr_runtime::Primitive;
use knarr_runtime::index::Form;
use knarr_runtime::primitives::Native;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Reg(pub u32);

impl Reg {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// In a finished function, the position of an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

impl Label {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A position among the function's callees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Callee(pub u32);

/// Where a value can be put.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Place {
    Reg(Reg),
    /// A position among the function's globals.
    Global(u32),
    /// The inside of the cell that this register holds.
    Cell(Reg),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Reg(Reg),
    /// Reads a register for the last time. Front ends leave it to the builder to say so.
    Take(Reg),
    /// A position among the function's constants.
    Const(u32),
    Global(u32),
    Cell(Reg),
}

impl From<Reg> for Operand {
    fn from(register: Reg) -> Self {
        Self::Reg(register)
    }
}

impl From<Reg> for Place {
    fn from(register: Reg) -> Self {
        Self::Reg(register)
    }
}

impl From<Place> for Operand {
    fn from(place: Place) -> Self {
        match place {
            Place::Reg(register) => Self::Reg(register),
            Place::Global(global) => Self::Global(global),
            Place::Cell(register) => Self::Cell(register),
        }
    }
}

impl Place {
    /// The same place, once its register has been renamed.
    pub fn renamed(self, rename: impl Fn(Reg) -> Reg) -> Self {
        match self {
            Self::Reg(register) => Self::Reg(rename(register)),
            Self::Cell(register) => Self::Cell(rename(register)),
            Self::Global(_) => self,
        }
    }
}

impl Operand {
    pub fn place(self) -> Option<Place> {
        match self {
            Self::Reg(register) | Self::Take(register) => Some(Place::Reg(register)),
            Self::Global(global) => Some(Place::Global(global)),
            Self::Cell(register) => Some(Place::Cell(register)),
            Self::Const(_) => None,
        }
    }

    pub fn register(self) -> Option<Reg> {
        match self {
            Self::Reg(register) | Self::Take(register) | Self::Cell(register) => Some(register),
            Self::Global(_) | Self::Const(_) => None,
        }
    }
}

/// What a `Span` runs over: its operand, or `tell`, `count` or `grid` of its operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Over {
    Items,
    Tell,
    Count,
    Grid,
}

impl Over {
    /// Whether what is run over has the operand's own shape.
    pub fn takes_array(self) -> bool {
        matches!(self, Self::Items | Self::Grid)
    }

    /// What makes the array.
    pub fn native(self) -> Native {
        [Native::Pass, Native::Tell, Native::Count, Native::Grid][self as usize]
    }
}

#[derive(Clone)]
pub enum Instr {
    Set {
        to: Place,
        from: Operand,
    },
    /// Applies a primitive that needs no machine.
    Unary {
        to: Place,
        primitive: &'static Primitive,
        argument: Operand,
    },
    /// The same on a pair, which is not built.
    Binary {
        to: Place,
        primitive: &'static Primitive,
        left: Operand,
        right: Operand,
    },
    Hosted {
        to: Place,
        primitive: &'static Primitive,
        arguments: Box<[Operand]>,
    },
    List {
        to: Place,
        items: Box<[Operand]>,
    },
    /// Spreads the items over the registers, or jumps if there are not just as many.
    Unpack {
        to: Box<[Reg]>,
        from: Operand,
        otherwise: Label,
    },
    /// One operand is the address. Any other number stand for their list.
    Select {
        to: Place,
        form: Form,
        array: Operand,
        address: Box<[Operand]>,
    },
    /// `result` gets the whole new array, or the fault if nothing changed.
    Update {
        result: Option<Reg>,
        array: Place,
        form: Form,
        address: Box<[Operand]>,
        part: Operand,
    },
    /// Makes a cell, for a variable that functions share. `Operand::Reg` then passes the cell itself.
    NewCell {
        to: Reg,
        content: Operand,
    },
    Jump {
        to: Label,
    },
    /// Goes on if the test is true, to `otherwise` if it is false, and to `invalid` if it is neither.
    Branch {
        test: Operand,
        otherwise: Label,
        invalid: Label,
    },
    /// The head of a loop.
    Loop,
    /// Prepares to run over an array. `length` gets its tally, and `items` what `Item` needs:
    /// an array, or else something that stands for one that is never built. An integer is the first
    /// of a run. A real is the width of a table of addresses, negative if they count from one.
    Span {
        items: Reg,
        length: Reg,
        over: Over,
        of: Operand,
    },
    /// Adds one to the integer `index`, and jumps unless it is then below the integer `end`.
    Next {
        index: Reg,
        end: Reg,
        done: Label,
    },
    /// The item at a row-major position below the span's length.
    Item {
        to: Place,
        items: Reg,
        index: Reg,
    },
    /// Appends to a list that is expected to reach the integer `expected` in length.
    Collect {
        list: Reg,
        item: Operand,
        expected: Reg,
    },
    /// The list of a body's results at each position below the integer `length`.
    /// The body comes from [`super::Builder::finish_map`]. A pure one may run on several threads.
    Map {
        to: Place,
        body: Callee,
        captures: Box<[Operand]>,
        length: Operand,
        /// If the list is only for this primitive, a long one may be replaced by the list of its result.
        reduction: Option<&'static Primitive>,
    },
    Call {
        to: Place,
        callee: Callee,
        arguments: Box<[Operand]>,
    },
    /// Binds the callee's first parameters.
    Closure {
        to: Place,
        callee: Callee,
        captures: Box<[Operand]>,
    },
    /// Calls a closure with the rest of its parameters.
    Apply {
        to: Place,
        closure: Operand,
        arguments: Box<[Operand]>,
    },
    Return {
        value: Operand,
    },
    /// Lets go of what an inlined call's registers still hold. They are dead.
    Clear {
        first: Reg,
        count: usize,
    },
}

/// A field of an instruction, by what it means for the flow of values and control.
pub enum Field<'a> {
    Operand(&'a mut Operand),
    /// A register that is read and kept.
    Reads(&'a mut Reg),
    /// A register that is overwritten.
    Writes(&'a mut Reg),
    /// A register that is read, then overwritten.
    Changes(&'a mut Reg),
    /// A global that is assigned.
    Assigns(&'a mut u32),
    Label(&'a mut Label),
    Callee(&'a mut Callee),
}

/// The operands of an instruction, by shared or by unique references: one, then many, then one.
macro_rules! operands {
    ($instr:expr, $none:expr) => {
        match $instr {
            Instr::Set { from: one, .. }
            | Instr::Unary { argument: one, .. }
            | Instr::Unpack { from: one, .. }
            | Instr::NewCell { content: one, .. }
            | Instr::Branch { test: one, .. }
            | Instr::Span { of: one, .. }
            | Instr::Collect { item: one, .. }
            | Instr::Return { value: one } => (Some(one), $none, None),
            Instr::Binary { left, right, .. } => (Some(left), $none, Some(right)),
            Instr::Hosted { arguments: many, .. }
            | Instr::List { items: many, .. }
            | Instr::Call { arguments: many, .. }
            | Instr::Closure { captures: many, .. } => (None, many, None),
            Instr::Select { array: first, address: many, .. }
            | Instr::Apply { closure: first, arguments: many, .. } => (Some(first), many, None),
            Instr::Update { address: many, part: last, .. }
            | Instr::Map { captures: many, length: last, .. } => (None, many, Some(last)),
            Instr::Jump { .. }
            | Instr::Loop
            | Instr::Next { .. }
            | Instr::Item { .. }
            | Instr::Clear { .. } => (None, $none, None),
        }
    };
}

impl Instr {
    /// Visits each field, the ones that are read before the ones that are written.
    pub fn visit(&mut self, mut visit: impl FnMut(Field<'_>)) {
        fn place(place: &mut Place) -> Field<'_> {
            match place {
                Place::Reg(register) => Field::Writes(register),
                Place::Global(global) => Field::Assigns(global),
                Place::Cell(register) => Field::Reads(register),
            }
        }
        self.operands_mut().for_each(|operand| visit(Field::Operand(operand)));
        match self {
            Self::Unpack { to, otherwise, .. } => {
                to.iter_mut().for_each(|register| visit(Field::Writes(register)));
                visit(Field::Label(otherwise));
            }
            Self::Update { result, array, .. } => {
                visit(if let Place::Reg(register) = array { Field::Changes(register) } else { place(array) });
                result.iter_mut().for_each(|register| visit(Field::Writes(register)));
            }
            Self::NewCell { to, .. } => visit(Field::Writes(to)),
            Self::Jump { to } => visit(Field::Label(to)),
            Self::Branch { otherwise, invalid, .. } => {
                [otherwise, invalid].into_iter().for_each(|label| visit(Field::Label(label)));
            }
            Self::Span { items, length, .. } => {
                [items, length].into_iter().for_each(|register| visit(Field::Writes(register)));
            }
            Self::Next { index, end, done } => {
                [Field::Reads(end), Field::Changes(index), Field::Label(done)]
                    .into_iter()
                    .for_each(&mut visit);
            }
            Self::Item { items, index, .. } => {
                [items, index].into_iter().for_each(|register| visit(Field::Reads(register)));
            }
            Self::Collect { list, expected, .. } => {
                [Field::Reads(expected), Field::Changes(list)].into_iter().for_each(&mut visit);
            }
            Self::Map { body: callee, .. } | Self::Call { callee, .. } | Self::Closure { callee, .. } => {
                visit(Field::Callee(callee));
            }
            _ => {}
        }
        if let Some(to) = self.destination_mut() {
            visit(place(to));
        }
    }

    /// Like [`Instr::visit`], for a caller that changes nothing.
    pub fn inspect(&self, visit: impl FnMut(Field<'_>)) {
        self.clone().visit(visit);
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let (first, many, last): (_, &mut [Operand], _) = operands!(self, &mut []);
        first.into_iter().chain(many).chain(last)
    }

    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        let (first, many, last): (_, &[Operand], _) = operands!(self, &[]);
        first.into_iter().chain(many).chain(last).copied()
    }

    /// Where the result goes, for the instructions that can put it anywhere.
    pub fn destination_mut(&mut self) -> Option<&mut Place> {
        match self {
            Self::Set { to, .. }
            | Self::Unary { to, .. }
            | Self::Binary { to, .. }
            | Self::Hosted { to, .. }
            | Self::List { to, .. }
            | Self::Select { to, .. }
            | Self::Item { to, .. }
            | Self::Map { to, .. }
            | Self::Call { to, .. }
            | Self::Closure { to, .. }
            | Self::Apply { to, .. } => Some(to),
            _ => None,
        }
    }

    /// The place that gets the result, or is updated.
    pub fn assigned(&self) -> Option<Place> {
        match *self {
            Self::Update { array, .. } => Some(array),
            _ => self.clone().destination_mut().copied(),
        }
    }

    pub fn falls_through(&self) -> bool {
        !matches!(self, Self::Jump { .. } | Self::Return { .. })
    }

    /// The positions that this may jump to.
    pub fn targets(&self) -> impl Iterator<Item = usize> + use<> {
        let labels = match *self {
            Self::Jump { to: only }
            | Self::Unpack { otherwise: only, .. }
            | Self::Next { done: only, .. } => [Some(only), None],
            Self::Branch { otherwise, invalid, .. } => [Some(otherwise), Some(invalid)],
            _ => [None, None],
        };
        labels.into_iter().flatten().map(Label::index)
    }
}

impl Field<'_> {
    /// Replaces the register in this field, if it has one.
    pub fn rename(self, rename: impl Fn(Reg) -> Reg) {
        match self {
            Self::Operand(Operand::Reg(register) | Operand::Take(register) | Operand::Cell(register))
            | Self::Reads(register)
            | Self::Writes(register)
            | Self::Changes(register) => *register = rename(*register),
            _ => {}
        }
    }
}
