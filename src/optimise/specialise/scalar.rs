//! The pervasive primitives on atoms, as machine instructions.
//!
//! This mirrors the tables in the runtime's `numeric` module. Whatever would be a fault or a big
//! integer there takes the exit here. `None` leaves the whole case to the runtime library.

use knarr_runtime::order::collation;
use knarr_runtime::primitives::Native;

use super::division::{modulo, quotient};
use super::val::{Atom, Number, Val};
use crate::lir::{Builder, ExitId, Op, Var, Width};
use crate::vm::{Helper, Kind, Link, Range};

/// The largest constant exponent that becomes multiplications.
const SMALL_POWER: i64 = 16;

pub fn as_real(lir: &mut Builder, atom: Atom) -> Var {
    if atom.kind == Kind::Real { atom.var } else { lir.on_reals(Op::ToReal, &[atom.var]) }
}

/// The word of an integer. A number that may be real is checked.
pub fn integer(lir: &mut Builder, value: &Val, exit: ExitId) -> Option<Var> {
    let Val::Number(number) = value else { return value.int() };
    lir.guard_not(number.is_real, exit);
    Some(number.int)
}

pub fn apply(lir: &mut Builder, native: Native, arguments: &[Atom], exit: ExitId) -> Option<Atom> {
    use Native::*;
    let all = |kind| arguments.iter().all(|atom| atom.kind == kind);
    let any = |kind| arguments.iter().any(|atom| atom.kind == kind);
    match (native, arguments) {
        (Match, &[a, b]) => Some(Atom::bool(same(lir, a, b))),
        (Mate, &[a, b]) if all(Kind::Char) => Some(Atom::bool(same(lir, a, b))),
        (Charrep, &[a]) if all(Kind::Char) => Some(Atom::int(a.var)),
        (Char, &[a]) if all(Kind::Int) => {
            // The runtime library decides what the surrogates and beyond are.
            let ordinary = lir.with(Op::Below, a.var, 0xD800);
            lir.guard(ordinary, exit);
            Some(Atom { kind: Kind::Char, var: a.var })
        }
        (Not, &[a]) if all(Kind::Bool) => Some(Atom::bool(lir.not(a.var))),
        (And | Min, &[a, b]) if all(Kind::Bool) => Some(Atom::bool(lir.binary(Op::And, a.var, b.var))),
        (Or | Max, &[a, b]) if all(Kind::Bool) => Some(Atom::bool(lir.binary(Op::Or, a.var, b.var))),
        (Less | LessEqual | Greater | GreaterEqual, &[a, b]) if all(Kind::Char) => {
            let [a, b] = [a, b].map(|atom| rank(lir, atom.var));
            on_integers(lir, native, a, b, exit)
        }
        _ if any(Kind::Char) => None,
        (Power, &[base, exponent]) => power(lir, base, exponent, exit),
        _ if any(Kind::Real) || gives_only_reals(native) => {
            let reals: Vec<Var> = arguments.iter().map(|&atom| as_real(lir, atom)).collect();
            on_reals(lir, native, &reals, exit)
        }
        (_, &[a]) => on_integer(lir, native, a.var, exit),
        (_, &[a, b]) => on_integers(lir, native, a.var, b.var, exit),
        _ => None,
    }
}

/// A character's place in the order.
fn rank(lir: &mut Builder, code: Var) -> Var {
    if let Some(code) = lir.known(code) {
        return lir.word(collation::rank(code as u32).into());
    }
    let (ranks, index) = (lir.link(Link::Ranks), lir.with(Op::Min, code, 255));
    let (address, is_narrow) = (lir.binary(Op::Add, ranks, index), lir.with(Op::Less, code, 256));
    let narrow = lir.load(Width::U8, address, 0);
    lir.select(is_narrow, narrow, code)
}

fn gives_only_reals(native: Native) -> bool {
    matches!(native, Native::Divide | Native::Reciprocal | Native::Sqrt | Native::Real(_))
}

/// Like [`apply`], where an argument may be an integer or a real: both results are worked out.
pub fn apply_to_numbers(lir: &mut Builder, native: Native, arguments: &[Val], exit: ExitId) -> Option<Val> {
    use Native::*;
    let numbers: Vec<Number> = arguments.iter().map(|value| value.number(lir)).collect::<Option<_>>()?;
    if matches!(native, Quotient | Modulo) {
        let ints: Vec<Atom> =
            arguments.iter().map(|value| integer(lir, value, exit).map(Atom::int)).collect::<Option<_>>()?;
        return apply(lir, native, &ints, exit).map(Val::Atom);
    }
    let is_real = lir.binary(Op::Or, numbers[0].is_real, numbers[numbers.len() - 1].is_real);
    let same_form = matches!(native, Add | Subtract | Multiply | Max | Min | Abs | Negate | Floor | Ceiling)
        || matches!(native, Less | LessEqual | Greater | GreaterEqual | Mate);
    if !same_form && !gives_only_reals(native) {
        return None;
    }
    let reals: Vec<Var> = numbers.iter().map(|number| number.real).collect();
    let real = on_reals(lir, native, &reals, exit)?;
    if lir.known(is_real) == Some(1) || gives_only_reals(native) {
        return Some(real.into());
    }
    let zero = lir.word(0);
    let ints: Vec<Atom> =
        numbers.iter().map(|number| Atom::int(lir.select(is_real, zero, number.int))).collect();
    let int = apply(lir, native, &ints, exit)?;
    if real.kind == int.kind {
        return Some(Atom { kind: int.kind, var: lir.select(is_real, real.var, int.var) }.into());
    }
    let converted = as_real(lir, int);
    Some(Val::Number(Number { is_real, int: int.var, real: lir.select(is_real, real.var, converted) }))
}

/// Nial's `=` on two atoms.
pub fn same(lir: &mut Builder, a: Atom, b: Atom) -> Var {
    if a.kind != b.kind {
        return lir.word(0);
    }
    if a.kind != Kind::Real {
        return lir.binary(Op::Equal, a.var, b.var);
    }
    let [equal, a_is_number, b_is_number] =
        [[a, b], [a, a], [b, b]].map(|[x, y]| lir.on_reals(Op::RealEqual, &[x.var, y.var]));
    let either = lir.binary(Op::Or, a_is_number, b_is_number);
    let both_nan = lir.not(either);
    lir.binary(Op::Or, equal, both_nan)
}

fn guard_not_nan(lir: &mut Builder, real: Var, exit: ExitId) -> Option<Atom> {
    let is_number = lir.on_reals(Op::RealEqual, &[real, real]);
    lir.guard(is_number, exit);
    Some(Atom::real(real))
}

/// The arithmetic that has the same form on reals and on vectors of them: the result, and
/// a test that is true where the primitive gives a fault. `constant` makes a real or a vector.
pub fn real_arithmetic(
    lir: &mut Builder,
    native: Native,
    arguments: &[Var],
    constant: fn(&mut Builder, f64) -> Var,
) -> Option<(Var, Option<Var>)> {
    let op = match (native, arguments) {
        (Native::Add, [_, _]) => Op::RealAdd,
        (Native::Subtract, [_, _]) => Op::RealSubtract,
        (Native::Multiply, [_, _]) => Op::RealMultiply,
        (Native::Abs, [_]) => Op::RealAbs,
        (Native::Negate, [_]) => Op::RealNegate,
        (Native::Max | Native::Min, &[a, b]) => {
            let keeps_first =
                lir.on_reals(Op::RealLessEqual, &if native == Native::Max { [b, a] } else { [a, b] });
            let (extreme, is_number) = (lir.select(keeps_first, a, b), lir.on_reals(Op::RealEqual, &[a, a]));
            return Some((lir.select(is_number, extreme, a), None));
        }
        (Native::Reciprocal, &[a]) => {
            let one = constant(lir, 1.0);
            return real_arithmetic(lir, Native::Divide, &[one, a], constant);
        }
        (Native::Divide, &[_, divisor]) => {
            let zero = constant(lir, 0.0);
            return Some((
                lir.on_reals(Op::RealDivide, arguments),
                Some(lir.on_reals(Op::RealEqual, &[divisor, zero])),
            ));
        }
        (Native::Sqrt, &[a]) => {
            let zero = constant(lir, 0.0);
            return Some((
                lir.on_reals(Op::RealSqrt, arguments),
                Some(lir.on_reals(Op::RealLess, &[a, zero])),
            ));
        }
        _ => return None,
    };
    Some((lir.on_reals(op, arguments), None))
}

fn on_reals(lir: &mut Builder, native: Native, arguments: &[Var], exit: ExitId) -> Option<Atom> {
    use Native::*;
    if let Some((result, faulty)) = real_arithmetic(lir, native, arguments, Builder::real) {
        faulty.into_iter().for_each(|faulty| lir.guard_not(faulty, exit));
        return Some(Atom::real(result));
    }
    let (op, a, b) = match (native, arguments) {
        (Less, &[a, b]) | (Greater, &[b, a]) => (Op::RealLess, a, b),
        (LessEqual, &[a, b]) | (GreaterEqual, &[b, a]) => (Op::RealLessEqual, a, b),
        (Mate, &[a, b]) => (Op::RealEqual, a, b),
        (Floor | Ceiling, &[a]) => {
            let (size, limit) = (lir.on_reals(Op::RealAbs, &[a]), lir.real(2f64.powi(62)));
            let fits = lir.on_reals(Op::RealLess, &[size, limit]);
            lir.guard(fits, exit);
            let whole = lir.on_reals(if native == Floor { Op::RealFloor } else { Op::RealCeiling }, &[a]);
            let word = lir.on_reals(Op::ToWord, &[whole]);
            lir.restrict(word, Range { low: -1 << 62, high: 1 << 62 });
            return Some(Atom::int(word));
        }
        (Real(function), &[a]) => {
            let function = lir.word(function as i64);
            let result = lir.call_real_helper(Helper::Real, &[function, a]);
            return guard_not_nan(lir, result, exit);
        }
        _ => return None,
    };
    Some(Atom::bool(lir.on_reals(op, &[a, b])))
}

fn on_integer(lir: &mut Builder, native: Native, a: Var, exit: ExitId) -> Option<Atom> {
    let zero = lir.word(0);
    Some(Atom::int(match native {
        Native::Floor | Native::Ceiling => a,
        Native::Abs if lir.range(a).low >= 0 => a,
        Native::Negate => lir.checked(Op::Subtract, zero, a, exit),
        Native::Abs => {
            let negated = lir.checked(Op::Subtract, zero, a, exit);
            let size = lir.binary(Op::Max, a, negated);
            lir.restrict(size, Range::up_to(i64::MAX));
            size
        }
        _ => return None,
    }))
}

fn on_integers(lir: &mut Builder, native: Native, a: Var, b: Var, exit: ExitId) -> Option<Atom> {
    use Native::*;
    Some(match native {
        Add => Atom::int(lir.checked(Op::Add, a, b, exit)),
        Subtract => Atom::int(lir.checked(Op::Subtract, a, b, exit)),
        Multiply => Atom::int(lir.checked(Op::Multiply, a, b, exit)),
        Max => Atom::int(lir.binary(Op::Max, a, b)),
        Min => Atom::int(lir.binary(Op::Min, a, b)),
        Less => Atom::bool(lir.binary(Op::Less, a, b)),
        Greater => Atom::bool(lir.binary(Op::Less, b, a)),
        LessEqual | GreaterEqual => {
            let opposite =
                if native == LessEqual { lir.binary(Op::Less, b, a) } else { lir.binary(Op::Less, a, b) };
            Atom::bool(lir.not(opposite))
        }
        Mate => Atom::bool(lir.binary(Op::Equal, a, b)),
        Quotient | Modulo if lir.range(b).high > 0 => {
            let zero = lir.word(0);
            let positive = lir.binary(Op::Less, zero, b);
            lir.guard(positive, exit);
            Atom::int(if native == Quotient { quotient(lir, a, b) } else { modulo(lir, a, b) })
        }
        _ => return None,
    })
}

fn power(lir: &mut Builder, base: Atom, exponent: Atom, exit: ExitId) -> Option<Atom> {
    let result = match (base.kind, exponent.kind, lir.known(exponent.var)) {
        (_, Kind::Real, _) | (Kind::Real, Kind::Bool, _) => {
            let operands = [base, exponent].map(|atom| as_real(lir, atom));
            lir.call_real_helper(Helper::Power, &operands)
        }
        (Kind::Real, _, Some(2)) => lir.on_reals(Op::RealMultiply, &[base.var, base.var]),
        (Kind::Real, ..) => lir.call_real_helper(Helper::IntegerPower, &[base.var, exponent.var]),
        (_, _, Some(times @ 0..=SMALL_POWER)) => {
            let one = lir.word(1);
            return Some(Atom::int(
                (0..times).fold(one, |product, _| lir.checked(Op::Multiply, product, base.var, exit)),
            ));
        }
        _ => {
            let [fits, word] = lir.call_helper(Helper::WordPower, &[base.var, exponent.var]);
            let fits = lir.with(Op::Equal, fits, 1);
            lir.guard(fits, exit);
            return Some(Atom::int(word));
        }
    };
    guard_not_nan(lir, result, exit)
}
