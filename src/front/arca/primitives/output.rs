//! `print`, `display`, and `?` at the prompt.

use crate::front::arca::cayley::{Sort, diagrams, show};
use knarr_runtime::{Value, console};

use super::shared;
use crate::front::arca::gallery::Gallery;
use crate::front::arca::sheet::{Sheet, is_formula, parts};

/// How many vertices of a diagram `?` tells of.
const MOST_VERTICES: usize = 12;

/// What follows a `?`.
pub struct Subject {
    pub text: String,
    pub sort: Sort,
    pub letters: String,
}

fn describe(sheet: &Sheet, Subject { text, sort, letters }: &Subject, term: &Value) -> String {
    if *sort != Sort::Diagram || is_formula(term) {
        return sheet.describe(text, *sort, term);
    }
    let vertices = diagrams::points(term);
    let mut lines: String = (parts::each_vertex(vertices).zip(1..=MOST_VERTICES))
        .map(|(vertex, place)| sheet.describe(&format!("vertex {place}"), Sort::Vector, &vertex))
        .collect();
    if parts::size(vertices) > MOST_VERTICES {
        lines += &format!("and so on, to vertex {}\n", parts::size(vertices));
    }
    for (colour, letter) in diagrams::colours(term).iter().zip(letters.chars()) {
        lines += &sheet.describe(&format!("colour {letter}"), Sort::Colour, colour);
    }
    lines
}

primitives! {
    /// Takes the sorts of the other arguments.
    PRINT: Outside -> Unknown = many |it| {
        let texts = shared::<Vec<Sort>>(&it[0]).iter().zip(&it[1..]).map(|(&sort, value)| show(sort, value));
        console::write((texts.collect::<Vec<_>>().join(" ") + "\n").as_bytes());
        Value::default()
    };
    /// Takes the gallery, a picture and a diagram.
    DISPLAY: Outside -> Unknown = many |it| {
        shared::<Gallery>(&it[0]).display(shared(&it[1]), &it[2]);
        Value::default()
    };
    /// Takes the sheet, a subject and its term.
    DESCRIBE: Outside -> Unknown = many |it| {
        console::write(describe(shared::<Sheet>(&it[0]), shared::<Subject>(&it[1]), &it[2]).as_bytes());
        Value::default()
    };
}
