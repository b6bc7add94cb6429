//! Making, assigning and evaluating terms. Those that need the sheet take it first.

use std::mem::take;
use std::rc::Rc;

use crate::front::arca::cayley::{Points, Refusal, Sort, colours, diagrams, integers, vectors, words};
use knarr_runtime::{Value, limits};

use super::{shared, word};
use crate::front::arca::sheet::{Builtin, Declared, Formula, Rule, Sheet, Site, is_formula, parts};
use crate::vm::Machine;

fn sheet(arguments: &[Value]) -> &Sheet {
    shared::<Sheet>(&arguments[0])
}

/// An argument, unless it is the truth value that stands for none.
fn given(argument: &Value) -> Option<Value> {
    argument.as_bool().is_none().then(|| argument.clone())
}

fn name(argument: &Value) -> &str {
    shared::<String>(argument)
}

/// From the sheet, a name, a sort, a weight and a dimension.
fn declared(it: &[Value]) -> Rc<Declared> {
    let (name, sort) = (name(&it[1]).into(), **shared::<Sort>(&it[2]));
    Rc::new(Declared { name, sort, weight: given(&it[3]), dimension: given(&it[4]) })
}

fn same_as(term: Value, site: &Value) -> Formula {
    Formula { rule: Rule::Same, inputs: [term].into(), site: Some(shared::<Site>(site).clone()) }
}

/// From the sheet, a site, any places, any family of variables and its new vertices, and then each
/// colour variable and its new term.
fn assign_parts(it: &mut [Value]) -> Value {
    let mut assignments = Vec::new();
    if let Some(variables) = given(&it[3]) {
        let places = given(&it[2]);
        for (position, term) in parts::each_vertex(&it[4]).enumerate() {
            let place = places.as_ref().map_or(position + 1, |places| words(places)[position] as usize);
            assignments.push((parts::vertex(&variables, place), same_as(term, &it[1])));
        }
    }
    let colours = it[5..].as_chunks().0.iter();
    assignments.extend(colours.map(|[variable, term]| (variable.clone(), same_as(term.clone(), &it[1]))));
    sheet(it).assign(assignments);
    Value::default()
}

/// From the sheet, some vertices and the term for their dimension.
fn fit_vertices(it: &mut [Value]) -> Value {
    if parts::is_family(&it[1]) || is_formula(&it[2]) {
        let fit = |term| sheet(it).fit(Sort::Vector, term, it[2].clone());
        return parts::family(parts::each_vertex(&it[1]).map(fit));
    }
    Points::of(&it[1]).require_dimension(integers::weight(&it[2]));
    take(&mut it[1])
}

primitives! {
    DECLARE: Outside -> Unknown = many |it| sheet(it).declare(&declared(it), 0);
    /// The size comes last.
    DECLARE_VERTICES: Outside -> Unknown = many |it| {
        let (declared, size) = (declared(it), word(&it[5]) as usize);
        parts::family((1..size + 1).map(|place| sheet(it).declare(&declared, place)))
    };
    /// Takes a variable, a site, and either a term or a closure and its inputs.
    ASSIGN: Outside -> Unknown = many |it| {
        let formula = same_as(take(&mut it[3]), &it[2]);
        let formula = match &it[4..] {
            [] => formula,
            inputs => Formula { rule: Rule::Compiled(formula.inputs[0].clone()), inputs: inputs.into(), ..formula },
        };
        sheet(it).assign([(it[1].clone(), formula)]);
        Value::default()
    };
    ASSIGN_PARTS: Outside -> Unknown = many assign_parts;
    /// Takes a site, a closure and its inputs.
    LIFT: Outside -> Unknown = hosted |host, it| {
        let (fixed, inputs) = it.split_at_mut(3);
        sheet(fixed).lift_closure(Machine::of(host), fixed[2].clone(), inputs, shared(&fixed[1]))
    };
    VALUE: Outside -> Integers = hosted |host, it| sheet(it).value(Machine::of(host), it[1].clone());
    DIAGRAM_VALUE: Outside -> Unknown = hosted |host, it| sheet(it).value(Machine::of(host), it[1].clone());
    IS_FORMULA: Pure -> Boolean = unary |term| Value::bool(is_formula(&term));

    /// Takes a sort, a term and a weight.
    FIT: Outside -> Unknown = many |it| sheet(it).fit(**shared(&it[1]), it[2].clone(), it[3].clone());
    /// Takes a sort and a weight.
    START: Outside -> Unknown = many |it| {
        sheet(it).lift(|it| shared::<Sort>(&it[0]).initial(integers::weight(&it[1])), &it[1..])
    };
    /// Takes a sort, a term, and a list of indices each followed by what is assigned there.
    EDIT: Outside -> Unknown = many |it| {
        let edit: Builtin = match **shared(&it[1]) {
            Sort::Vector => |it| vectors::edit(&it[0], &it[1..]),
            _ => |it| colours::edit(&it[0], &it[1..]),
        };
        let inputs: Vec<Value> = [it[2].clone()].into_iter().chain(it[3].iter()).collect();
        if it[3].is_empty() { take(&mut it[2]) } else { sheet(it).lift(edit, &inputs) }
    };

    /// So many vertices, each this term.
    FAMILY: Outside -> Unknown = binary |size, term| parts::family((0..word(&size) as usize).map(|_| term.clone()));
    FIT_VERTICES: Outside -> Unknown = many fit_vertices;
    SETTLED: Outside -> Unknown = unary parts::settled;
    SIZE: Pure -> Integer = unary |vertices| parts::size(&vertices).into();
    VERTEX: Outside -> Unknown = binary |vertices, place| parts::vertex(&vertices, word(&place) as usize);
    SET_VERTEX: Outside -> Unknown = many |it| {
        parts::set_vertex(&it[0], word(&it[1]) as usize, it[2].clone());
        Value::default()
    };
    PICK: Outside -> Unknown = many |it| sheet(it).pick(&it[1], it[2].clone());
    WHOLE: Outside -> Unknown = many |it| sheet(it).whole(it[1].clone());
    SELECT_TERM: Outside -> Unknown = many |it| sheet(it).select(it[1].clone(), it[2].clone());
    RESTRICT_TERM: Outside -> Unknown = many |it| sheet(it).restrict(it[1].clone(), it[2].clone());
    JOIN_TERMS: Outside -> Unknown = many |it| sheet(it).join(it[1].clone(), it[2].clone());
    PRODUCT_TERM: Outside -> Unknown = many |it| sheet(it).product(it[1].clone(), it[2].clone());

    /// Refuses a diagram unless it can be assigned to so many vertices of the named one.
    EXPLICIT: Outside -> Unknown = many |it| {
        if is_formula(&it[0]) {
            let name = name(&it[2]);
            limits::refuse(format!("`{name}` is explicit, but this diagram is implicit: `|e|` would give its value"));
        }
        Refusal::Size.unless_same(parts::size(diagrams::points(&it[0])) as i64, word(&it[1]));
        take(&mut it[0])
    };
    /// The value of a colour or of vertices, for the named part of a diagram.
    ACTUAL: Outside -> Integers = binary |term, part| {
        let term = parts::settled(term);
        if is_formula(&term) || parts::is_family(&term) {
            limits::refuse(format!("{} is actual, and cannot take a formula: `|e|` would give its value", name(&part)));
        }
        term
    };
}
