//! Values as they are printed.

use std::fmt::{Result, Write};

use super::{Points, Sort, UNIT, colours, diagrams, words};
use knarr_runtime::{Value, limits};

pub fn show(sort: Sort, value: &Value) -> String {
    let mut out = String::new();
    let written = match sort {
        Sort::Integer => number(&mut out, words(value)[0], words(value)[1])
            .and_then(|()| modulus(&mut out, words(value)[0])),
        Sort::Vector => vector(&mut out, words(value)),
        Sort::Colour => colour(&mut out, words(value)),
        Sort::Diagram => diagram(&mut out, value),
        Sort::Truth => write!(out, "{}", value.as_bool() == Some(true)),
    };
    written.expect("a string takes any text");
    out
}

fn separated<T>(
    out: &mut String,
    items: impl IntoIterator<Item = T>,
    write: impl Fn(&mut String, T) -> Result,
) -> Result {
    items.into_iter().enumerate().try_for_each(|(position, item)| {
        limits::check_stack();
        limits::check_memory(out.capacity());
        if position > 0 {
            out.push(',');
        }
        write(out, item)
    })
}

fn number(out: &mut String, modulus: i64, value: i64) -> Result {
    if modulus != 1 {
        return write!(out, "{value}");
    }
    let sign = if value < 0 { "-" } else { "" };
    write!(out, "{sign}{}.{:04}", (value / UNIT).abs(), (value % UNIT).abs())?;
    out.truncate(out.trim_end_matches('0').trim_end_matches('.').len());
    Ok(())
}

fn modulus(out: &mut String, modulus: i64) -> Result {
    if modulus == 0 { Ok(()) } else { write!(out, "%{modulus}") }
}

fn vector(out: &mut String, vector: &[i64]) -> Result {
    out.push('[');
    separated(out, &vector[1..], |out, &component| number(out, vector[0], component))?;
    out.push(']');
    modulus(out, vector[0])
}

fn colour(out: &mut String, colour: &[i64]) -> Result {
    if colour[0] == 0 {
        out.push('{');
        separated(out, colours::pairs(colour), |out, [source, image]| write!(out, "{source}>{image}"))?;
        return out.write_str("}");
    }
    out.push_str("{[");
    separated(out, &colour[1..], |out, &to| if to == 0 { out.write_str("?") } else { write!(out, "{to}") })?;
    out.write_str("]}")
}

fn diagram(out: &mut String, diagram: &Value) -> Result {
    out.push_str("diag(");
    separated(out, Points::of(diagrams::points(diagram)).iter(), vector)?;
    for edges in diagrams::colours(diagram) {
        out.push(';');
        colour(out, words(edges))?;
    }
    out.write_str(")")
}
