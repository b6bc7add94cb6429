//! The prompt, through a real pseudo-terminal.

mod common;

use common::terminal::*;
use tempfile::tempdir;

#[test]
fn shows_values_and_goes_on_after_errors() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter("2 2 reshape 'åbcd'"), "åb\ncd");
    assert_eq!(terminal.enter("]Kept"), "");
    assert!(terminal.enter("revrse Kept").contains("did you mean `reverse`?"));
    assert_eq!(terminal.enter("shape Kept"), "2 2");
    assert_eq!(terminal.enter("!echo ahoy"), "ahoy");
    assert_eq!(terminal.leave(CTRL_D), Some(0));
}

#[test]
fn ends_an_open_line_before_it_prompts() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &["-i"]);
    terminal.start("writechars 'open'");
    terminal.until("open\r\n");
    terminal.until(READING);
    assert_eq!(terminal.leave("Bye\r"), Some(0));
}

#[test]
fn edits_a_line() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter(&format!("1 2 4{BACKSPACE}3{LEFT}1{CTRL_A}sum ")), "16");
}

#[test]
fn remembers_lines_from_one_session_to_the_next() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal.enter("6 * 7");
    terminal.enter("tally 'keel'");
    assert_eq!(terminal.enter(&format!("{UP}{UP} + 1")), "43");
    terminal.leave(CTRL_D);
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter(UP), "43");
    assert_eq!(terminal.enter(&format!("{CTRL_R}kee")), "4");
}

#[test]
fn completes_predefined_names_and_new_ones() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal.enter("Cargo_list := 1 2 3;");
    assert_eq!(terminal.enter("reve\t carg\t"), "3 2 1");
    terminal.press("eachl\t");
    terminal.until("EACHLEFT");
}

#[test]
fn continues_an_unfinished_definition() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter("sign IS OP N {"), "");
    terminal.until("   | ");
    assert_eq!(terminal.enter("IF N < 0 THEN -1"), "");
    assert_eq!(terminal.enter("ELSE 1 ENDIF }"), "");
    assert_eq!(terminal.enter("sign -5"), "-1");
    // Ctrl-C drops what is unfinished, and an empty line gives up on it.
    terminal.enter("sign IS OP N {");
    terminal.press(CTRL_C);
    terminal.until(READING);
    terminal.enter("(1 +");
    assert!(terminal.enter("").contains("error"));
    assert_eq!(terminal.enter("sign 5"), "1");
}

#[test]
fn takes_pasted_lines_one_action_at_a_time() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter("\x1b[200~twice IS OP N {\n  N + N }\n\ntwice 4\ntwice 5\x1b[201~"), "8\n10");
}

#[test]
fn ctrl_c_comes_back_with_the_workspace_whole() {
    let endless = [
        "WHILE l DO Cargo := reverse Cargo ENDWHILE",
        "WHILE l DO Cargo#(0 1) := Cargo#(1 0); Turns := Turns + 1 ENDWHILE",
        "WHILE l DO Cargo := SORT (OP X Y {X <= Y}) Cargo ENDWHILE",
        "Cargo := Cargo append slow 99",
        "sleep 1000",
        "readscreen ''",
    ];
    for mode in [&["--interp"][..], &[], &["--eager"]] {
        let folder = tempdir().unwrap();
        let mut terminal = Terminal::open(folder.path(), mode);
        terminal.enter("slow IS OP N {IF N < 2 THEN 1 ELSE slow (N - 1) + slow (N - 2) ENDIF}");
        terminal.enter("Cargo Turns := (count 1000) 0;");
        for work in endless {
            terminal.start(&format!("writescreen 'begun'; {work}"));
            terminal.until("begun");
            std::thread::sleep(std::time::Duration::from_millis(30));
            terminal.press(CTRL_C);
            assert!(terminal.until(READING).ends_with("interrupted"), "{work}");
            assert_eq!(
                terminal.enter("[tally Cargo, sum Cargo, slow 5, isinteger Turns]"),
                "1000 500500 8 l"
            );
        }
        assert_eq!(terminal.leave(CTRL_D), Some(0));
    }
}

#[test]
fn a_fault_in_a_definition_opens_a_prompt_on_its_variables() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal.enter("share IS OP Loot Crew { Loot / Crew }");
    assert!(terminal.enter("share 12 0").starts_with("?div triggered in Loot / Crew\nCallstack:\n  share"));
    terminal.until(">>> ");
    assert_eq!(terminal.enter("Loot"), "12");
    terminal.enter("");
    assert_eq!(terminal.enter("share 12 3"), "4.");
}
