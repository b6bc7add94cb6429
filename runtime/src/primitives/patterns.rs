//! The table of regular expressions: Q'Nial's REGEXP extension, with the names that it predefines on top.

use std::cell::RefCell;

use super::Effect::{Outside, Pure};
use super::tables::extension;
use super::{Group, Primitive, Role, Rule};
use crate::patterns::{Groups, Pattern, option};
use crate::structure::measure::is_text;
use crate::{Storage, Tag, Value, context_local, fault, on_pair, with_items};

const SLOTS: usize = 16;
/// The slot that `regexp_match` uses, and how many groups it reports.
const SPARE_SLOT: i64 = 15;
const MOST_GROUPS: i64 = 128;

context_local! {
    static COMPILED: RefCell<[Option<Pattern>; SLOTS]> = RefCell::default();
}

/// A result, or the fault that says what is wrong with the argument.
type Checked<T = Value> = Result<T, Value>;

/// As in Q'Nial, integers alone are not even a list of arguments.
fn arguments<const N: usize>(argument: &Value) -> Checked<&[Value; N]> {
    argument.as_slice().and_then(|items| items.try_into().ok()).ok_or_else(|| fault!("?args"))
}

fn integer(argument: &Value) -> Checked<i64> {
    argument.as_int().ok_or_else(|| fault!("?argtypes"))
}

fn codes(text: &Value) -> Checked<Vec<u32>> {
    is_text(text)
        .then(|| text.iter().filter_map(|glyph| glyph.as_char()).collect())
        .ok_or_else(|| fault!("?argtypes"))
}

fn slot(number: &Value) -> Checked<usize> {
    Ok(integer(number)?.rem_euclid(SLOTS as i64) as usize)
}

fn compile([number, source, options]: &[Value; 3]) -> Checked {
    let (slot, source, options) = (slot(number)?, codes(source)?, integer(options)?);
    if source.is_empty() {
        return Err(fault!("?argtypes"));
    }
    let pattern = Pattern::new(&source, options);
    let outcome = pattern.as_ref().map(|_| Value::bool(true)).ok_or_else(|| fault!("?regex compile error"));
    COMPILED.with_borrow_mut(|slots| slots[slot] = pattern);
    outcome
}

/// The groups of the match, if there is one: none, if the pattern does not report them.
fn search(number: &Value, text: &Value, options: &Value) -> Checked<Option<Groups>> {
    let (slot, text, options) = (slot(number)?, codes(text)?, integer(options)?);
    COMPILED.with_borrow(|slots| {
        let pattern = slots[slot].as_ref().ok_or_else(|| fault!("?regex"))?;
        Ok(pattern
            .find(&text, options)
            .map(|groups| if pattern.reports_groups() { groups } else { Vec::new() }))
    })
}

fn test([number, text, options]: &[Value; 3]) -> Checked {
    Ok(Value::bool(search(number, text, options)?.is_some()))
}

fn places([number, text, most, options]: &[Value; 4]) -> Checked {
    if text.tag() == Tag::Phrase {
        return Err(fault!("argtypes"));
    }
    let most = usize::try_from(integer(most)?).map_err(|_| fault!("?argtypes"))?;
    let groups = search(number, text, options)?.into_iter().flatten().take(most).map_while(|group| group);
    Ok(groups.map(|group| Value::pair(group.start.into(), group.len().into())).collect())
}

fn match_once(argument: Value) -> Checked {
    if argument.tally() < 2 {
        return Err(fault!("argtypes"));
    }
    let options = if argument.tally() == 3 { argument.item(2) } else { Value::int(0) };
    // As in Q'Nial, only the search can fail: a bad pattern has emptied the slot.
    let _ = compile(&[Value::int(SPARE_SLOT), argument.item(0), options.clone()]);
    places(&[Value::int(SPARE_SLOT), argument.item(1), Value::int(MOST_GROUPS), options])
}

/// A start and a length.
fn place(pair: &Value) -> Option<(i64, i64)> {
    (pair.tally() == 2).then(|| pair.item(0).as_int().zip(pair.item(1).as_int()))?
}

fn part(text: &Value, start: i64, length: i64) -> Option<Value> {
    let (start, length) = (usize::try_from(start).ok()?, usize::try_from(length).ok()?);
    with_items!(text, codes => codes.get(start..start + length).map(Value::list_of))
}

fn extract(text: Value, wanted: Value) -> Value {
    match place(&wanted) {
        None => fault!("?args"),
        Some((_, length)) if length == 0 || text.is_empty() || !is_text(&text) => Value::null(),
        Some((start, length)) => part(&text, start, length).unwrap_or_else(|| fault!("?range")),
    }
}

fn split(text: Value, gaps: Value) -> Value {
    if !gaps.is_empty() && gaps.storage() != Storage::Boxed {
        return fault!("?args");
    }
    if text.is_empty() || !is_text(&text) {
        return Value::null();
    }
    let mut start = 0;
    let before = |gap: Option<(i64, i64)>| {
        let (end, length) = gap.filter(|&(end, length)| end >= 0 && length >= 0)?;
        let piece = part(&text, start, end - start);
        start = end.checked_add(length)?;
        piece
    };
    let gaps = gaps.iter().map(|gap| place(&gap)).chain([Some((text.tally() as i64, 0))]);
    gaps.map(before).collect::<Option<Value>>().unwrap_or_else(|| fault!("?ranges"))
}

fn splice(between: Value, items: Value) -> Value {
    if !items.is_empty() && (items.is_atom() || items.storage() != Storage::Boxed) {
        return fault!("?argtypes");
    }
    items.iter().flat_map(|item| [between.clone(), item]).skip(1).collect()
}

macro_rules! with_arguments {
    ($name:literal, $run:ident) => {
        extension(Primitive::unary(&[$name], Outside, |argument| {
            arguments(&argument).and_then($run).unwrap_or_else(|fault| fault)
        }))
    };
}

macro_rules! constant {
    ($name:literal, $value:expr, $about:literal, $example:expr) => {
        Primitive::hosted(&[$name], Pure, Role::Expression, |_, _| Ok(Value::int($value)))
            .rule(Rule::Integer)
            .redefinable()
            .doc($about, &[$example])
    };
}

pub static GROUP: Group = Group {
    title: "Regular expressions",
    primitives: &[
        extension(Primitive::unary(&["regexp_match"], Outside, |argument| match_once(argument).unwrap_or_else(|fault| fault))).doc(
            "`regexp_match Pattern Text`, with options as a third item if need be, does `re_compile` and `re_match` at once.",
            &[("first regexp_match 'an*' 'banner'", "1 3")],
        ),
        with_arguments!("re_compile", compile).doc(
            "`re_compile Slot Pattern Options` keeps a POSIX regular expression in one of the slots 0 to 15. \
             The options are a sum of the `PREGEX_` constants. It gives `l`, or a fault for a bad pattern.",
            &[("re_compile 0 '[0-9]+' PREGEX_EXTENDED", "l"), ("re_compile 0 '[0-9' 0", "?regex compile error")],
        ),
        with_arguments!("re_test", test).rule(Rule::Boolean).doc(
            "`re_test Slot Text Options` tells whether a slot's pattern matches anywhere in a string.",
            &[("{ re_compile 0 '^b.*a$' 0; re_test 0 'banana' 0 }", "l")],
        ),
        with_arguments!("re_match", places).doc(
            "`re_match Slot Text Most Options` gives the start and length of the longest leftmost match, and then of \
             each group up to the first that took no part: `Most` pairs at most, and none if there is no match.",
            &[("{ re_compile 0 '([a-z]+)=([0-9]+)' 1; link re_match 0 ' width=80' 9 0 }", "1 8 1 5 7 2")],
        ),
        on_pair!(&["re_extract"], Pure, extract, "?args")
            .redefinable()
            .doc("The part of a string with the given start and length.", &[("'banana' re_extract 1 3", "ana")]),
        on_pair!(&["re_split"], Pure, split, "?args").redefinable().doc(
            "The parts of a string that lie around the given pairs of a start and a length.",
            &[("'a, b, c' re_split [1 2, 4 2]", "+-+-+-+\n|a|b|c|\n+-+-+-+")],
        ),
        on_pair!(&["re_splice"], Pure, splice, "?args").redefinable().doc(
            "Puts the first argument between the items of a nested list.",
            &[("link ('-' re_splice ['ab', 'cd', 'ef'])", "ab-cd-ef")],
        ),
        constant!("pregex_none", 0, "No option: a basic pattern, in which groups are written `\\(...\\)`.",
            ("first regexp_match 'a+' 'aa+' PREGEX_NONE", "1 2")),
        constant!("pregex_extended", option::EXTENDED, "The option for a pattern in which `( ) | + ? {` are operators.",
            ("first regexp_match 'a+' 'aa+' PREGEX_EXTENDED", "0 2")),
        constant!("pregex_icase", option::IGNORE_CASE, "The option for a pattern that ignores letter case.",
            ("first regexp_match 'N' 'ban' PREGEX_ICASE", "2 1")),
        constant!("pregex_nosub", option::NO_GROUPS, "The option for a pattern that is only for `re_test`.",
            ("tally regexp_match 'a' 'a' PREGEX_NOSUB", "0")),
        constant!("pregex_newline", option::LINES, "The option for a pattern that takes the text line by line.",
            ("first regexp_match '^b' [`a, char 10, `b] PREGEX_NEWLINE", "2 1")),
        constant!("pregex_notbol", option::NOT_LINE_START, "The option for a search in which `^` does not match at the start.",
            ("tally regexp_match '^a' 'a' PREGEX_NOTBOL", "0")),
        constant!("pregex_noteol", option::NOT_LINE_END, "The option for a search in which `$` does not match at the end.",
            ("tally regexp_match 'a$' 'a' PREGEX_NOTEOL", "0")),
        constant!("pregex_maxmatch", MOST_GROUPS, "The most pairs that `regexp_match` gives.", ("PREGEX_MAXMATCH", "128")),
        constant!("pregex_defindex", SPARE_SLOT, "The slot that `regexp_match` uses.", ("PREGEX_DEFINDEX", "15")),
    ],
};
