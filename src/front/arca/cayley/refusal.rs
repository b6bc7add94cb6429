//! The reasons for which an operation has no value, where both the library and lowered code find them.

use knarr_runtime::limits;

macro_rules! refusals {
    ($($name:ident),*) => {
        /// Each is told with two numbers: mostly what was found, and what was wanted.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Refusal { $($name),* }

        impl Refusal {
            /// In the order of their numbers, by which lowered code names them.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

refusals! {
    Modulus, Moduli, Dimension, Dimensions, Degree, Degrees, Size, Index, Angle, Coordinates, Range,
    Pairs, Negative, NoVertices, NoComponents, Divisor, Undefined, Collision
}

impl Refusal {
    /// Whether the fault lies in weights, which are often known before a program runs.
    pub fn is_about_weights(self) -> bool {
        !matches!(self, Self::Divisor | Self::Undefined | Self::Collision)
    }

    pub fn message(self, a: i64, b: i64) -> String {
        match self {
            Self::Modulus if b == 0 => {
                format!("this has modulus {a}, where an integer of modulus 0 is needed")
            }
            Self::Modulus => format!("this has modulus {a}, where modulus {b} is needed"),
            Self::Moduli => format!("the moduli differ: {a} and {b}"),
            Self::Dimension => format!("this vertex has dimension {a}, where dimension {b} is needed"),
            Self::Dimensions => format!("the dimensions differ: {a} and {b}"),
            Self::Degree => format!("this colour has degree {a}, where degree {b} is needed"),
            Self::Degrees => format!("the degrees differ: {a} and {b}"),
            Self::Size => format!("this diagram has size {a}, where size {b} is needed"),
            Self::Index => format!("this index has modulus {a}, where modulus {b} is needed"),
            Self::Angle => format!("an angle needs a modulus of 2 or more, as in `1%4`, but this has {a}"),
            Self::Coordinates => format!("a point needs modulus 0 or 1, but this has {a}"),
            Self::Range => "the bounds of `to` cannot have modulus 1".into(),
            Self::Pairs => format!("`**` needs moduli of 2 or more, but these are {a} and {b}"),
            Self::Negative => format!("a weight or a modulus cannot be negative, but this is {a}"),
            Self::NoVertices => "a diagram needs at least one vertex".into(),
            Self::NoComponents => "a vertex of dimension 0 has no components".into(),
            Self::Divisor => format!("the divisor of a scale must be positive, but this is {a}"),
            Self::Undefined => format!("the colour is undefined at {a}"),
            Self::Collision => format!("the colour would not be one-to-one: two edges would end at {a}"),
        }
    }

    #[cold]
    pub fn raise(self, a: i64, b: i64) -> ! {
        limits::refuse(self.message(a, b))
    }

    #[inline]
    pub fn unless_same(self, a: i64, b: i64) {
        if a != b {
            self.raise(a, b);
        }
    }

    /// The weight to which two are coerced: only 0 gives way.
    pub fn common(self, a: i64, b: i64) -> i64 {
        if a != 0 && b != 0 {
            self.unless_same(a, b);
        }
        a.max(b)
    }
}
