//! Laying out pictures by a program's own settings.

use super::layout::{Align, Cell, Gap, Layout, Picture};
use crate::structure::{integer, integers, measure};
use crate::{Value, fault};

/// `settings` gives the blanks between rows and between columns, whether lines
/// part columns and rows, and where pictures lie in their cells, down and across.
pub fn paste(settings: Value, pictures: Value) -> Value {
    pasted(&settings, &pictures).map_or_else(|fault| fault, Picture::into_value)
}

fn pasted(settings: &Value, pictures: &Value) -> Result<Picture, Value> {
    let refuse =
        |setting: &str, rule: &str| Value::fault(format!("?{setting} for paste must {rule}").as_str());
    if settings.tally() != 6 {
        return Err(fault!("?control argument of paste needs 6 items"));
    }
    let natural = |position: usize, name: &str| {
        let number = integer(&settings.item(position)).and_then(|number| usize::try_from(number).ok());
        number.ok_or_else(|| refuse(name, "be integer"))
    };
    let (row_blanks, column_blanks) = (natural(0, "vertical pad")?, natural(1, "horizontal pad")?);
    let columns = Gap { blanks: column_blanks, line: natural(2, "vertical lines flag")? != 0 };
    let rows = Gap { blanks: row_blanks, line: natural(3, "horizontal lines flag")? != 0 };
    let alignments = |position: usize, name: &str| match integers(&settings.item(position)) {
        Some(codes) if codes.len() == 1 || (codes.len() == pictures.tally() && !codes.is_empty()) => {
            Ok(codes)
        }
        Some(codes) if !codes.is_empty() => {
            Err(refuse(name, "have one item or as many as the second argument"))
        }
        _ => Err(refuse(name, "be int or array of ints")),
    };
    let vertical = alignments(4, "vertical justification")?;
    let horizontal = alignments(5, "horizontal justification")?;
    let align = |codes: &[i64], number: usize| match codes[number % codes.len()] {
        1 => Align::Middle,
        2 => Align::End,
        _ => Align::Start,
    };
    let cell = |(number, table): (usize, Value)| {
        if table.valence() != 2 || !measure::is_text(&table) {
            return Err(fault!("?second argument of paste must be an array of character tables"));
        }
        let picture = Picture::of_text(&table);
        Ok(Cell { picture, vertical: align(&vertical, number), horizontal: align(&horizontal, number) })
    };
    let cells = pictures.iter().enumerate().map(cell).collect::<Result<_, _>>()?;
    Ok(Layout { rows, columns, outlines_empty: false }.paste(pictures.shape(), cells))
}
