//! What the table says about a primitive.

use std::any::Any;

use crate::index::Form;
use crate::numeric::real::RealFunction;
use crate::{Outcome, Value, View};

/// The machine that is running a hosted primitive.
pub trait Host: Any {
    /// Applies a closure, as a transformer receives them, to an array.
    fn apply(&self, operation: &Value, argument: Value) -> Outcome;

    /// The primitive that a closure merely applies, if that is all it does.
    fn primitive_of(&self, operation: &Value) -> Option<&'static Primitive>;
}

/// A predefined name: how it runs, what the compiler may assume, and its documentation.
///
/// Every way to make one takes the names and then the effect, which has no default.
pub struct Primitive {
    /// In lower case. The first is the main one; the others are synonyms.
    pub names: &'static [&'static str],
    pub role: Role,
    pub run: Run,
    pub effect: Effect,
    pub rule: Rule,
    pub native: Option<Native>,
    /// How many operations a transformer takes from its atlas.
    pub operations: usize,
    /// Whether programs may use the name for their own ends, as with all that Knarr adds to Q'Nial's core.
    pub redefinable: bool,
    pub about: &'static str,
    /// Expressions, each with what `write` prints for it. They run as tests.
    pub examples: &'static [(&'static str, &'static str)],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Expression,
    Operation,
    Transformer,
}

/// Arguments are owned, so that a function may reuse a unique array.
#[derive(Clone, Copy)]
pub enum Run {
    Unary(fn(Value) -> Value),
    /// The second function gives what the first gives for a pair, without the pair being built.
    Binary(fn(Value) -> Value, fn(Value, Value) -> Value),
    /// Needs the machine. An expression gets no argument and an operation one.
    /// A transformer gets a closure for each of its operations, then the array.
    Hosted(fn(&dyn Host, &mut [Value]) -> Outcome),
    /// The front end turns each use into other instructions.
    Lowered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Effect {
    /// The result depends on the arguments alone. It may be delayed, or run on any thread.
    Pure,
    /// Pure, apart from the closures that it is given.
    Applies,
    /// Reads or changes files, settings or the like, but no variable or definition.
    Outside,
    /// May assign any variable or replace any definition.
    Anything,
}

/// Part of an operation's argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Whole,
    Left,
    Right,
}

/// The usual type of the result. Generated code checks it, so a rule need not always hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Unknown,
    Boolean,
    Integer,
    Real,
    /// A list of integers.
    Integers,
    /// A list of characters.
    Text,
    /// The same storage and valence as this part of the argument.
    Like(Side),
    /// A list stored as this part of the argument is.
    ListLike(Side),
    /// An array of any valence, stored as this part of the argument is.
    ItemsLike(Side),
}

/// The primitives that the compiler can turn into machine instructions for some types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Native {
    /// `sum`. The next five are reductions too: applied to one array, they combine its items.
    Add,
    Multiply,
    Max,
    Min,
    And,
    Or,
    Subtract,
    Divide,
    Quotient,
    Modulo,
    Power,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Match,
    Mate,
    Not,
    Abs,
    Negate,
    Reciprocal,
    Floor,
    Ceiling,
    Sqrt,
    Real(RealFunction),
    Char,
    Charrep,
    Equal,
    Unequal,
    Tally,
    Shape,
    Valence,
    Atomic,
    Empty,
    IsBoolean,
    IsInteger,
    IsReal,
    IsChar,
    IsPhrase,
    IsFault,
    First,
    Second,
    Third,
    Last,
    Pick,
    Choose,
    Rest,
    Front,
    Take,
    Drop,
    Reverse,
    Rotate,
    Sublist,
    Append,
    Link,
    Pair,
    Solitary,
    Pass,
    List,
    Reshape,
    Tell,
    Count,
    Grid,
    Transpose,
    Hitch,
    In,
    NotIn,
    /// `OUTER` of a pervasive primitive.
    Outer,
    /// Gives the list that `EACH` has made the shape of its argument, or that of `tell` of something.
    ShapedLike,
    ShapedLikeRange,
    Integer(IntegerOp),
    Bits(BitOp),
    Array(ArrayOp),
    /// `place`, `placeall` and `deepplace`.
    Replace(Form),
    Up,
    TableGet,
    TableSet,
    /// Lists the operations that an atlas's closure has captured.
    Parts,
}

/// `bit_and`, `bit_or` and `bit_xor`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitOp {
    And,
    Or,
    Xor,
}

/// The primitives on whole arrays that the compiler knows for long arrays or for small ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArrayOp {
    Plus,
    Times,
    Xor,
    TakeRight,
    DropRight,
    Fuse,
    Mix,
    Rows,
    Cols,
    Raise,
    Lower,
    Split,
    Pack,
    Cart,
    Single,
    Post,
    Catenate,
    Laminate,
    Cut,
    CutAll,
    GradeUp,
    SortUp,
    InnerProduct,
    Inverse,
    Solve,
    ByRows,
    ByCols,
    Rank,
    ReduceRows,
    ReduceCols,
    Partition,
    Blend,
    ByKey,
    Cull,
    /// `EACH` of a primitive.
    Each(Operand),
    Accumulate(Operand),
    /// Gives a list the shape that is listed.
    WithShape,
    /// What `EACHBOTH` does to each argument, and then checks of the two.
    Stretched,
    SameShape,
}

/// A primitive that a transformer has a shortcut for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Add,
    Multiply,
    Max,
    Min,
    And,
    Or,
    Tally,
    First,
    Second,
    Last,
}

impl Operand {
    pub fn native(self) -> Native {
        use Native::*;
        [Add, Multiply, Max, Min, And, Or, Tally, First, Second, Last][self as usize]
    }
}

/// Operations on integers of one word, for notations that have no larger ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntegerOp {
    /// This and the next two wrap.
    Add,
    Subtract,
    Multiply,
    /// Rounds toward zero.
    Quotient,
    /// Gives an index that is from zero to below a tally.
    Within,
    /// The same, for an index that the front end has proved to be there.
    Inside,
    ToReal,
    And,
    /// This and the next shift zeros in, and count modulo 64.
    ShiftLeft,
    ShiftRight,
    /// 64 for zero.
    TrailingZeros,
    CountOnes,
}

impl Primitive {
    const fn new(names: &'static [&'static str], role: Role, run: Run, effect: Effect) -> Self {
        Self {
            names,
            role,
            run,
            effect,
            rule: Rule::Unknown,
            native: None,
            operations: 1,
            redefinable: false,
            about: "",
            examples: &[],
        }
    }

    /// An operation that needs no machine.
    pub const fn unary(names: &'static [&'static str], effect: Effect, run: fn(Value) -> Value) -> Self {
        Self::new(names, Role::Operation, Run::Unary(run), effect)
    }

    /// An operation that is mostly used on a pair.
    pub const fn binary(
        names: &'static [&'static str],
        effect: Effect,
        whole: fn(Value) -> Value,
        pair: fn(Value, Value) -> Value,
    ) -> Self {
        Self::new(names, Role::Operation, Run::Binary(whole, pair), effect)
    }

    /// A primitive that needs the machine.
    pub const fn hosted(
        names: &'static [&'static str],
        effect: Effect,
        role: Role,
        run: fn(&dyn Host, &mut [Value]) -> Outcome,
    ) -> Self {
        Self::new(names, role, Run::Hosted(run), effect)
    }

    pub const fn lowered(names: &'static [&'static str], effect: Effect, role: Role) -> Self {
        Self::new(names, role, Run::Lowered, effect)
    }

    pub const fn rule(self, rule: Rule) -> Self {
        Self { rule, ..self }
    }

    pub const fn native(self, native: Native) -> Self {
        Self { native: Some(native), ..self }
    }

    pub const fn operations(self, operations: usize) -> Self {
        Self { operations, ..self }
    }

    pub const fn redefinable(self) -> Self {
        Self { redefinable: true, ..self }
    }

    pub const fn doc(self, about: &'static str, examples: &'static [(&'static str, &'static str)]) -> Self {
        Self { about, examples, ..self }
    }

    pub fn name(&self) -> &'static str {
        self.names[0]
    }

    /// Applies an operation that needs no machine.
    #[inline]
    pub fn call(&self, argument: Value) -> Value {
        match self.run {
            Run::Unary(run) | Run::Binary(run, _) => run(argument),
            Run::Hosted(_) | Run::Lowered => unreachable!("`{}` needs the machine", self.name()),
        }
    }

    /// Applies an operation that needs no machine to a pair.
    #[inline]
    pub fn call_pair(&self, left: Value, right: Value) -> Value {
        match self.run {
            Run::Binary(_, run) => run(left, right),
            _ => self.call(Value::pair(left, right)),
        }
    }
}

/// The fault with this text, for an argument that is not a pair.
///
/// In Q'Nial, the operations that complain in these words hand on an argument that is itself a fault,
/// unless it is one of those that are ordinary values.
#[cold]
pub fn not_a_pair(argument: Value, text: &str) -> Value {
    let hands_on = text.ends_with("must be a pair") || text.ends_with("expects a pair");
    let is_ordinary = |fault: &[u8]| matches!(fault, b"?noexpr" | b"?eof" | b"?I" | b"?O");
    match argument.view() {
        View::Fault(fault) if hands_on && !is_ordinary(fault.bytes()) => argument,
        _ => Value::fault(text),
    }
}

/// Declares an operation on a pair, which gives [`not_a_pair`] for any other argument.
#[macro_export]
macro_rules! on_pair {
    ($names:expr, $effect:expr, $run:expr, $text:expr) => {
        $crate::Primitive::binary(
            $names,
            $effect,
            |argument| match argument.into_pair() {
                Ok((left, right)) => $run(left, right),
                Err(other) => $crate::primitives::not_a_pair(other, $text),
            },
            $run,
        )
    };
}

/// Like [`on_pair`], but an argument that is a fault is itself the result.
#[macro_export]
macro_rules! on_pair_or_fault {
    ($names:expr, $effect:expr, $run:expr, $text:expr) => {
        $crate::Primitive::binary(
            $names,
            $effect,
            |argument| match argument.into_pair() {
                Ok((left, right)) => $run(left, right),
                Err(fault) if fault.is_fault() => fault,
                Err(_) => $crate::fault!($text),
            },
            $run,
        )
    };
}

impl Native {
    /// Whether the primitive can be part of a fused loop.
    #[inline]
    pub fn fuses(self) -> bool {
        use Native::*;
        self.is_pervasive()
            || matches!(self, Tell | Count | Take | Drop | Rest | Front | Reverse | Rotate | Choose | Sublist)
            || matches!(self, List | Reshape | Outer)
    }

    /// Whether a list with one owner only grows or shrinks at an end, and nothing can interrupt that.
    /// The variable that gets the result lets go of its old value first.
    #[inline]
    pub fn resizes(self) -> bool {
        use Native::*;
        matches!(self, Append | Link | Hitch | Rest | Front | Drop)
    }

    /// Whether it is a transformer that applies its operation to the parts along some axes.
    #[inline]
    pub fn works_along_axes(self) -> bool {
        use ArrayOp::*;
        matches!(self, Self::Array(ByRows | ByCols | Rank | ReduceRows | ReduceCols | Partition))
    }

    /// Whether the primitive reaches through arrays to their atoms.
    #[inline]
    pub fn is_pervasive(self) -> bool {
        use Native::*;
        matches!(self, Add | Multiply | Max | Min | And | Or | Subtract | Divide | Quotient | Modulo | Power)
            || matches!(self, Less | LessEqual | Greater | GreaterEqual | Match | Mate | Not | Abs | Negate)
            || matches!(self, Reciprocal | Floor | Ceiling | Sqrt | Real(_) | Char | Charrep)
    }
}
