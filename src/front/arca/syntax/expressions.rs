//! Operators: how tightly they bind, and what types they take and give.

use super::scanner::Class;
use super::tree::Type::{Col, Diag, Int, Relation, Vert};
use super::tree::{Expr, Kind, Type, Variable};
use super::{Checked, Parser, fault, fault_with_help};
use crate::front::common::Grammar;
use crate::source::Span;

/// How many operators may be applied one after another.
const DEEPEST_TREE: usize = 10_000;

/// The levels that operands name. [`level`] has them all.
pub(super) const ANY: u8 = 1;
pub(super) const SUM: u8 = 3;
pub(super) const SCALED: u8 = 9;
pub(super) const EXPONENT: u8 = 10;
pub(super) const NEGATED: u8 = 11;

/// How tightly a sign after an operand binds.
fn level(sign: &str) -> Option<u8> {
    Some(match sign {
        "&&" | "||" | "^" => 1,
        "=" | "!=" | "<" | "<=" | ">" | ">=" => 2,
        "+" | "-" => 3,
        "*" | "**" | "::" => 4,
        "$" => 5,
        "%%" | ".." => 6,
        "[" | "{" => 7,
        "." | "/" => 8,
        "@" => 9,
        "~" | "'" | "\"" | "#" => 11,
        "%" | "!" => 12,
        _ => return None,
    })
}

/// What a sign does after an operand of this type, the type of its right operand, and that of its result.
fn meaning(sign: &str, left: Type) -> Option<(Kind, Option<Type>, Type)> {
    let (kind, right, result) = match (sign, left) {
        ("^", Relation) => return Some((Kind::Not, None, Relation)),
        ("~", Int | Col) => return Some((Kind::Inverse, None, left)),
        ("'", Int) => return Some((Kind::Principal, None, Int)),
        ("\"", Int) => return Some((Kind::Plain, None, Int)),
        (_, Relation) if !matches!(sign, "&&" | "||") => return None,
        ("#", _) => return Some((Kind::Weight, None, Int)),
        ("&&", Relation) => (Kind::And, left, left),
        ("||", Relation) => (Kind::Or, left, left),
        ("=" | "!=", _) => (Kind::Equal, left, Relation),
        ("<" | ">=", Int) => (Kind::Less, Int, Relation),
        (">" | "<=", Int) => (Kind::Greater, Int, Relation),
        ("+", Int | Vert) => (Kind::Add, left, left),
        ("-", Int) => (Kind::Subtract, Int, Int),
        ("*", Int) => (Kind::Multiply, Int, Int),
        ("**", Int | Vert | Diag(_)) => (Kind::Smash, left, left),
        ("::", Col | Diag(_)) => (Kind::Join, left, left),
        ("$", Col) => (Kind::Superpose, Col, Col),
        ("%%", Int) => (Kind::WithinPart, Vert, Int),
        ("..", Int) => (Kind::Interval, Int, Vert),
        ("[", Vert) => (Kind::Component, Int, Int),
        ("{", Col) => (Kind::Image, Int, Int),
        (".", Int) => (Kind::Times, Vert, Vert),
        (".", Col) => (Kind::Compose, Col, Col),
        ("/", Diag(_)) => (Kind::Restrict, Vert, left),
        ("@", Col) => (Kind::Power, Int, Col),
        ("%", Int) => (Kind::Reduce, Int, Int),
        ("!", Diag(_)) => (Kind::Vertex, Int, Vert),
        _ => return None,
    };
    Some((kind, Some(right), result))
}

pub(super) fn node(kind: Kind, operands: Vec<Expr>, ty: Type, span: Span) -> Checked<Expr> {
    let depth = operands.iter().map(|operand| operand.depth + 1).max().unwrap_or(0);
    if depth > DEEPEST_TREE {
        let end = span.moved(span.end as usize - 1, span.end as usize);
        return fault(format!("this expression applies more than {DEEPEST_TREE} operators in a row"), &end);
    }
    Ok(Expr { kind, operands, ty, span, depth })
}

pub(super) fn of_type(expr: Expr, wanted: Type) -> Checked<Expr> {
    if expr.ty.is_like(wanted) {
        return Ok(expr);
    }
    fault(format!("expected {wanted}, but {} is {}", subject(&expr), expr.ty), &expr.span)
}

/// How a message refers to an expression.
fn subject(expr: &Expr) -> String {
    let named = if let Kind::Colours(_) = expr.kind { &expr.operands[0] } else { expr };
    named.variable().map_or("this".into(), |variable| format!("`{}`", variable.name))
}

pub(super) fn counted(count: usize, what: &str) -> String {
    format!("{count} {what}{}", if count == 1 { "" } else { "s" })
}

/// Refuses an expression that is abstract.
pub(super) fn actual(expr: Expr) -> Checked<Expr> {
    let is_abstract = |expr: &&Expr| expr.abstraction(&|variable: &Variable| variable.spec.abstraction).any();
    let mut culprit = &expr;
    if !is_abstract(&culprit) {
        return Ok(expr);
    }
    while let Some(inner) = culprit.operands.iter().rfind(is_abstract) {
        culprit = inner;
    }
    let message = format!("a value is needed here, but {} is abstract", subject(culprit));
    fault_with_help(message, &culprit.span, "`|e|` is the value that an abstract expression e has now")
}

impl Parser<'_> {
    /// An expression that ends before the first sign that is not one of its own.
    pub(super) fn open_ended(&mut self, lowest: u8) -> Checked<Expr> {
        self.climb(lowest, None)
    }

    pub(super) fn expression(&mut self) -> Checked<Expr> {
        let expr = self.open_ended(ANY)?;
        self.refuse_stray_sign(&expr).map(|()| expr)
    }

    pub(super) fn typed(&mut self, wanted: Type) -> Checked<Expr> {
        of_type(self.expression()?, wanted)
    }

    /// Explains a sign that does not apply to the expression before it.
    pub(super) fn refuse_stray_sign(&self, before: &Expr) -> Checked<()> {
        let token = *self.tokens.peek();
        if token.class != Class::Fixed || level(token.text).is_none() {
            return Ok(());
        }
        let message = format!("`{}` cannot follow {}, and {} is one", token.text, before.ty, subject(before));
        let help = match (token.text, before.ty) {
            ("-", Vert) => "to subtract a vert, write `U + (-1).V`",
            ("*", Vert) => "a vert is multiplied as `2.V`, and an interval is written `1..(2*N)`",
            ("/", Int) => "the only division is `(I/I).V`, which scales a vert",
            ("'" | "\"" | "%", Vert) => "an index with an operator needs parentheses, as in `D!(I')`",
            _ => return fault(message, &self.span_of(token)),
        };
        fault_with_help(message, &self.span_of(token), help)
    }

    /// A right operand, which takes in looser operators too for as long as its type is wrong.
    pub(super) fn right_operand(&mut self, lowest: u8, wanted: Type) -> Checked<Expr> {
        of_type(self.climb(lowest, Some(wanted))?, wanted)
    }

    fn climb(&mut self, lowest: u8, wanted: Option<Type>) -> Checked<Expr> {
        self.nested(|this| {
            let start = this.tokens.peek().start;
            let mut left = this.operand()?;
            loop {
                let sign = this.tokens.peek().text;
                let is_wrong = wanted.is_some_and(|wanted| !left.ty.is_like(wanted));
                let binds = level(sign).filter(|&level| level >= lowest || (is_wrong && level >= SUM));
                let Some((level, meaning)) = binds.zip(meaning(sign, left.ty)) else { return Ok(left) };
                left = this.apply(left, start, level, meaning)?;
            }
        })
    }

    fn apply(
        &mut self,
        left: Expr,
        start: usize,
        level: u8,
        meaning: (Kind, Option<Type>, Type),
    ) -> Checked<Expr> {
        let (sign, (kind, right, mut ty)) = (self.tokens.take(), meaning);
        if matches!((&kind, left.ty), (Kind::Vertex | Kind::Weight, Diag(_))) && left.variable().is_none() {
            return fault(format!("`{}` applies only to the name of a diagram", sign.text), &left.span);
        }
        let mut operands = vec![left];
        match (sign.text, right) {
            (_, None) => {}
            ("[" | "{", Some(index)) => {
                operands.push(self.typed(index)?);
                self.expect(if sign.text == "[" { "]" } else { "}" })?;
            }
            (_, Some(wanted)) => operands.push(self.right_operand(level + 1, wanted)?),
        }
        let span = self.since(start);
        match (&kind, ty, operands[operands.len() - 1].ty) {
            (Kind::Smash, Diag(left), Diag(right)) => ty = Diag(left + right),
            (Kind::Join, Diag(left), Diag(right)) if left != right => {
                let message =
                    format!("joined diagrams need equally many colours, but these have {left} and {right}");
                return fault_with_help(message, &span, "a bare name has no colours: write `'ab'-D`");
            }
            _ => {}
        }
        let applied = node(kind, operands, ty, span.clone())?;
        if matches!(sign.text, "!=" | "<=" | ">=") {
            node(Kind::Not, vec![applied], ty, span)
        } else {
            Ok(applied)
        }
    }
}
