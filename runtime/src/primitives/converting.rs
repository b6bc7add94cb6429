//! Conversions and pictures.

use super::Effect::{Outside, Pure};
use super::{Group, Native, Primitive, Rule, Side};
use crate::picture::{self, Style};
use crate::{Value, convert, fault, on_pair};

fn drawn(diagram: bool, value: Value) -> Value {
    Style { diagram, ..picture::style() }.picture(&value).into_value()
}

// What reads the picture modes or the format of reals is not pure: it may not move past a change to them.
pub static GROUP: Group = Group {
    title: "Converting and pictures",
    primitives: &[
        Primitive::unary(&["char"], Pure, convert::to_chars).native(Native::Char).doc(
            "The character with each code point. An integer that is not one stands for its low byte.",
            &[("char 72 105", "Hi"), ("char 229", "å")],
        ),
        Primitive::unary(&["charrep"], Pure, convert::to_codes)
            .native(Native::Charrep)
            .doc("The code point of each character.", &[("charrep 'Hi'", "72 105")]),
        Primitive::unary(&["string"], Outside, convert::to_string).rule(Rule::Text).doc(
            "The text of an atom, with reals in the format in force. A string stays as it is.",
            &[("reverse string 120", "021"), ("tally string \"word", "4")],
        ),
        Primitive::unary(&["phrase"], Outside, convert::to_phrase).doc(
            "The phrase with the text of a string or an atom.",
            &[("phrase 'word' = \"word", "l")],
        ),
        Primitive::unary(&["fault"], Pure, convert::to_fault)
            .doc("The fault with the text of a string or phrase.", &[("fault '?no such thing'", "?no such thing")]),
        Primitive::unary(&["quiet_fault"], Pure, convert::to_fault)
            .doc("Like `fault`, but it never interrupts.", &[("isfault quiet_fault '?late'", "l")]),
        Primitive::unary(&["tonumber"], Pure, convert::to_number).doc(
            "The number, Boolean or bit string that a text spells.",
            &[("1 + tonumber ' -2.5e1 '", "-24."), ("tonumber '1 2'", "?not a number")],
        ),
        Primitive::unary(&["toupper"], Pure, |text| {
            convert::change_case(text, u8::to_ascii_uppercase).unwrap_or_else(|| fault!("?not char data in toupper"))
        })
        .rule(Rule::Like(Side::Whole))
        .doc("The text with the letters `a` to `z` as capitals.", &[("toupper 'Knarr 1'", "KNARR 1")]),
        Primitive::unary(&["tolower"], Pure, |text| {
            convert::change_case(text, u8::to_ascii_lowercase).unwrap_or_else(|| fault!("?not char data in tolower"))
        })
        .rule(Rule::Like(Side::Whole))
        .doc("The text with the letters `A` to `Z` in lower case.", &[("tolower 'Knarr 1'", "knarr 1")]),
        Primitive::unary(&["picture"], Outside, |value| picture::picture(&value).into_value()).doc(
            "The table of characters that `write` prints, under the modes that `set` chooses.",
            &[("shape picture [1, 2 3]", "3 7")],
        ),
        Primitive::unary(&["sketch"], Outside, |value| drawn(false, value))
            .doc("The picture with no boxes round arrays of atoms.", &[("sketch 1 2", "1 2")]),
        Primitive::unary(&["diagram"], Outside, |value| drawn(true, value))
            .doc("The picture with a box round every item.", &[("diagram 1 2", "+-+-+\n|1|2|\n+-+-+")]),
        Primitive::unary(&["display"], Pure, |value| Value::string(picture::display(&value))).rule(Rule::Text).doc(
            "Nial text that gives the argument back when it is executed.",
            &[("display [1 2, 'it''s', \"word]", "[1 2,'it''s',\"word]"), ("display 0.1", "0.10000000000000001")],
        ),
        on_pair!(&["paste"], Pure, picture::paste, "?argument to paste must be a pair").doc(
            "`S paste A` lays out an array of character tables. The six items of S are the blanks between rows \
             and between columns; 1 for lines between columns, and between rows; and where each table lies in \
             its cell, down and across: 0 at the start, 1 in the middle, 2 at the end.",
            &[("0 1 1 0 0 0 paste EACH sketch 'ab' 7", "+----+---+\n| ab | 7 |\n+----+---+")],
        ),
        Primitive::unary(&["positions"], Outside, |array| picture::style().positions(&array)).doc(
            "The row and column at which each item's cell starts, when the array is drawn in boxes.",
            &[("positions 'ab' 'c'", "+---+---+\n|1 1|1 4|\n+---+---+")],
        ),
    ],
};
