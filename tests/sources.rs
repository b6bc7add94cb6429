//! Source files as people save them, in every notation.

mod common;

use common::{MODES, run_as};

/// Each has a letter beyond ASCII, and starts its last line with something that may follow a blank.
const PROGRAMS: [(&str, &str, &str); 5] = [
    ("ndf", "# Smörgås\n\nA := 'så';\n\nwrite A;\nwrite (1 + 2);\n", "så\n3\n"),
    ("graal", "begin comment Smörgås;\n print(\"så\");\nprint(1 + 2) end\n", "så\n3\n"),
    ("agc", "// Smörgås\nprintln(\"så\");\nprintln(1 + 2);\n", "så\n3\n"),
    ("arca", "// Smörgås\nint 0 : A;\nprint(1 + 2)\n", "3\n"),
    (
        "cosy",
        "-- Smörgås\nprogram\npath a;b end endprogram\n",
        "operations: 2\nstates: 2\ntransitions: 2\ndeadlock-free: yes\nadequate: yes\n",
    ),
];

#[test]
fn every_way_of_saving_gives_the_same_result() {
    for (extension, text, wanted) in PROGRAMS {
        let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let savings: [Vec<u8>; 8] = [
            text.into(),
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(|glyph| glyph as u8).collect(),
            text.replace('\n', "\r").into(),
            text.replace(' ', "\t").into(),
            text.trim_end().into(),
        ];
        let runs = savings.iter().map(|bytes| (MODES[1], bytes)).chain([(MODES[3], &savings[2])]);
        for (mode, bytes) in runs {
            let done = run_as(mode, &format!("mitt första program.{extension}"), bytes, b"");
            assert_eq!((&*done.output, &*done.errors), (wanted, ""), "{}", bytes.escape_ascii());
        }
    }
}

#[test]
fn a_character_pasted_from_a_document_works_or_is_named() {
    for (extension, text, wanted) in PROGRAMS {
        for (glyph, name) in [
            ('\u{A0}', "no-break space"),
            ('\u{200B}', "zero-width"),
            ('“', "curly"),
            ('’', "curly"),
            ('–', "dash"),
        ] {
            let (before, last) = text.trim_end().rsplit_once('\n').unwrap();
            let done = run_as(MODES[0], &format!("p.{extension}"), format!("{before}\n{glyph}{last}"), b"");
            let is_named = done.status == Some(1)
                && done.errors.contains(name)
                && done.errors.contains(&format!("p.{extension}:"));
            assert!(is_named || done.output == wanted, "{extension}, {glyph:?}: {}", done.errors);
        }
    }
}
