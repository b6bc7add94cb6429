//! The transformers that become loops and branches, and those that steer control.

use std::cell::Cell;

use knarr_runtime::primitives::{Effect, Group, Role, Run};
use knarr_runtime::{Host, Outcome, Primitive, Stop, Value, fault, limits};

use crate::front::nial::session::activations;
use crate::front::nial::syntax::tree::{Kind, Tree};
use crate::vm::Machine;

#[derive(Clone, Copy)]
pub enum Lowered {
    Each,
    EachLeft,
    EachRight,
    EachBoth,
    EachAll,
    Outer,
    Converse,
    Fold,
    Iterate,
    Fork,
    Team,
}

impl Lowered {
    pub fn of(transformer: &Primitive) -> Option<Self> {
        matches!(transformer.run, Run::Lowered).then(|| match transformer.name() {
            "each" => Self::Each,
            "eachleft" => Self::EachLeft,
            "eachright" => Self::EachRight,
            "eachboth" => Self::EachBoth,
            "eachall" => Self::EachAll,
            "outer" => Self::Outer,
            "converse" => Self::Converse,
            "fold" => Self::Fold,
            "iterate" => Self::Iterate,
            "fork" => Self::Fork,
            "team" => Self::Team,
            other => unreachable!("`{other}` has no lowering"),
        })
    }
}

/// Whether the operation can assign the locals around it with no closure between.
pub fn lowers_in_line(transformer: &Tree, operation: &Tree) -> bool {
    let Kind::Primitive(primitive) = transformer.kind else { return false };
    match Lowered::of(primitive) {
        Some(Lowered::Fork | Lowered::Team) => matches!(operation.bare().kind, Kind::Atlas(_)),
        other => other.is_some(),
    }
}

knarr_runtime::context_local! {
    /// How many `CATCH`es are waiting.
    static CATCHERS: Cell<usize> = Cell::new(0);
}

pub fn is_catching() -> bool {
    CATCHERS.get() > 0
}

fn catch(host: &dyn Host, arguments: &mut [Value]) -> Outcome {
    let array = std::mem::take(&mut arguments[1]);
    let before = CATCHERS.replace(CATCHERS.get() + 1);
    let outcome = activations::restoring(|| limits::contain(|| host.apply(&arguments[0], array)));
    CATCHERS.set(before);
    outcome.or_else(|stop| match *stop {
        Stop::Throw(value) => {
            Machine::of(host).take_trail();
            Ok(value)
        }
        _ => Err(stop),
    })
}

fn throw(_: &dyn Host, argument: &mut [Value]) -> Outcome {
    if is_catching() {
        Err(Box::new(Stop::Throw(std::mem::take(&mut argument[0]))))
    } else {
        Ok(fault!("?no_catch"))
    }
}

const fn lowered(names: &'static [&'static str]) -> Primitive {
    Primitive::lowered(names, Effect::Applies, Role::Transformer)
}

pub static GROUP: Group = Group {
    title: "Transformers that loop and choose",
    primitives: &[
        lowered(&["each"]).doc(
            "`EACH f A` applies f to each item, and keeps the shape.",
            &[("EACH tally 'one' 'three'", "3 5"), ("EACH (2 *) (2 2 reshape count 4)", "2 4\n6 8")],
        ),
        lowered(&["eachleft"]).doc(
            "`A EACHLEFT f B` applies f between each item of A and the whole of B.",
            &[("1 5 EACHLEFT in 1 2 3", "lo")],
        ),
        lowered(&["eachright"]).doc(
            "`A EACHRIGHT f B` applies f between the whole of A and each item of B.",
            &[("1 EACHRIGHT pick 'ab' 'cd'", "bd")],
        ),
        lowered(&["eachboth"]).doc(
            "`A EACHBOTH f B` applies f between the items at each address. A lone item goes with all of the other's.",
            &[("0 1 EACHBOTH pick 'ab' 'cd'", "ad"), ("1 2 EACHBOTH + 1 2 3", "?conform")],
        ),
        lowered(&["eachall"]).doc(
            "`EACHALL f A` is `EACH f pack A`: like `EACHBOTH`, for any number of arrays.",
            &[("EACHALL last (1 2) (3 4) (5 6)", "5 6")],
        ),
        lowered(&["outer"]).doc(
            "`A OUTER f B` applies f between every item of A and every item of B. It is `EACH f cart`.",
            &[("1 2 OUTER * 1 2 3", "1 2 3\n2 4 6")],
        ),
        lowered(&["converse"]).doc("`A CONVERSE f B` is `B f A`.", &[("1 CONVERSE - 10", "9")]),
        lowered(&["fold"]).doc("`N FOLD f A` applies f to A, N times over.", &[("3 FOLD (2 *) 1", "8")]),
        lowered(&["iterate"]).doc(
            "`ITERATE f A` applies f to each item in turn, and gives the last result.",
            &[("{ITERATE write 1 2; 3}", "1\n2\n3")],
        ),
        lowered(&["fork"]).doc(
            "`FORK [test, f, g] A` is `f A` if `test A` holds, and else `g A`. More tests and choices may come before g.",
            &[("EACH FORK [0 >, opposite, pass] -2 3", "2 3")],
        ),
        lowered(&["team"]).doc(
            "`TEAM [f, g] A` applies each operation to the item in its own place.",
            &[("TEAM [opposite, tally] 4 'abc'", "-4 3")],
        ),
        Primitive::hosted(&["catch"], Effect::Applies, Role::Transformer, catch).doc(
            "`CATCH f A` is `f A`, or else the value of the first `throw` on the way.",
            &[("CATCH (OP N {IF N < 0 THEN throw \"negative ENDIF; sqrt N}) -4", "negative")],
        ),
        Primitive::hosted(&["throw"], Effect::Outside, Role::Operation, throw).doc(
            "Leaves for the innermost `CATCH`, which gives the argument. With none it gives `?no_catch`.",
            &[("CATCH (1 + throw) 5", "5"), ("throw 5", "?no_catch")],
        ),
        Primitive::hosted(&["no_tr"], Effect::Applies, Role::Transformer, |_, _| Ok(fault!("?missing_tr")))
            .doc("What a transformer does that is declared but not defined.", &[("NO_TR first 1", "?missing_tr")]),
    ],
};
