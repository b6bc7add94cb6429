//! CSV files as people save them, and `.npy` files.

mod common;

use std::fs;
use std::process::Command;

use common::{MODES, run_in};

/// What `display` makes of an expression, beside a file `data` with these bytes.
fn beside(bytes: impl AsRef<[u8]>, expression: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data"), bytes).unwrap();
    fs::write(folder.path().join("p.ndf"), format!("setwidth 0; write display ({expression});")).unwrap();
    let done = run_in(MODES[0], folder.path(), "p.ndf", b"");
    assert_eq!((done.status, &done.errors[..]), (Some(0), ""));
    done.output.trim_end().into()
}

fn csv(bytes: impl AsRef<[u8]>) -> String {
    beside(bytes, "readcsv 'data'")
}

#[test]
fn every_way_of_saving_reads_as_the_clean_file() {
    let clean = "town,people,area\nMalmö,1200,2.5\n\"Ås, N\",30,1234.75\n";
    let wanted = "[['town','people','area'],[['Malmö','Ås, N'],1200 30,2.5 1234.75]]";
    let texts = [
        clean.into(),
        format!("\u{FEFF}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.trim_end().into(),
        clean.replace('\n', "\n\n,,\n"),
        clean.replace('\n', ",\n"),
        format!("Towns in 2020\n\n{clean}"),
        format!("Towns,,\nSource: census,,\n{clean}"),
        format!("sep=,\n{clean}"),
        "town;people;area\nMalmö;1200;2,5\nÅs, N;30;1234,75\n".into(),
        "town;people;area\nMalmö;1.200;2,5\nÅs, N;30;1.234,75\n".into(),
        "town\tpeople\tarea\nMalmö\t1 200\t2.5\nÅs, N\t30\t1,234.75\n".into(),
        "\"town\", \"people\", \"area\"\n\"Malmö\", \"1,200\", \"2.5\"\n\"Ås, N\", 30 , 1234.75\n".into(),
    ];
    texts.iter().for_each(|text| assert_eq!(csv(text), wanted, "{text:?}"));
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{clean}").encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let windows: Vec<u8> = clean.chars().map(|glyph| glyph as u8).collect();
    [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), windows]
        .iter()
        .for_each(|bytes| assert_eq!(csv(bytes), wanted));
}

#[test]
fn cells_keep_their_meaning() {
    assert_eq!(csv("1,2\n3,4\n"), "[Null,[1 3,2 4]]");
    assert_eq!(csv("zip,ok\n007,TRUE\n12,false\n"), "[['zip','ok'],[['007','12'],lo]]");
    assert_eq!(csv(""), "[Null,Null]");
    assert_eq!(csv("ip,n\n192.168.100.200,\"1,234.5\"\n"), "[['ip','n'],[['192.168.100.200'],[1234.5]]]");
    assert_eq!(csv("id,n\n9007199254740993,1\n,2\n"), "[['id','n'],[['9007199254740993',Null],1 2]]");
    assert_eq!(csv("\"a\",\"b\"\nx,1,2\ny,3,4\n"), "[[Null,'a','b'],[['x','y'],1 3,2 4]]");
    assert_eq!(csv("x\na\n\"\"\nb\n"), "[['x'],[['a',Null,'b']]]");
    assert_eq!(csv("# by x, y\na,b\n1,2\n"), "[['a','b'],[[1],[2]]]");
    assert_eq!(beside("a,\nb,c\n", "readcsv 'data' \"header"), "[['a',Null],[['b'],['c']]]");
    assert_eq!(
        beside("", "writecsv 'data' ['a'] [['x', '', 'y']]; second readcsv 'data'"),
        "[['x',Null,'y']]"
    );
    assert_eq!(beside("a,b\n1,x\n,y\nNA,\n", "EACH isreal first second readcsv 'data'"), "lll");
    assert_eq!(
        beside("a,b\r\n\"x\r\n\"\"y\"\"\",1\r\n", "charrep first first second readcsv 'data'"),
        "120 10 34 121 34"
    );
    assert_eq!(beside("k,2020\nx,5\n", "readcsv 'data' \"header \"text"), "[['k','2020'],[['x'],['5']]]");
}

#[test]
fn doubt_and_damage_are_named() {
    for (text, complaint) in [
        ("n;size\n1;1.234\n", "1.234 in column 2 may have a fraction or thousands"),
        ("size\n1,5\n2,5\n", "line 2 has more cells"),
        ("name,\nAnn,x\nBob,y\n", "may be a title, or a header"),
        ("town,area\n,km\nAldby,2\nBirka,3\n", "line 2 has only words, above numbers"),
        ("name,price\nx,1,5\ny,2,5\n", "may hold decimal commas"),
        ("a b\n1 234\n5 678\n", "blanks may part columns"),
        ("Sales, 2020\nname,n\nx,1\n", "may be a title above a header"),
        ("a,b\n1,2\n3,4\n5,6,7\n", "has 3 cells in line 4"),
        ("a,b\n1,2\n3,4\nTotal\n", "has 1 cells in line 4"),
        ("a,b\n1,\"2\n3,4\n", "never closed, in the row at line 2"),
        ("PK\u{3}\u{4}\0\0", "is not text"),
    ] {
        // `display` breaks a long text into pieces.
        assert!(csv(text).replace("' '", "").contains(complaint), "{text:?} gave {}", csv(text));
    }
    assert_eq!(beside("n;size\n1;1.234\n", "second readcsv 'data' \"decimalcomma"), "[[1],[1234]]");
    assert_eq!(beside("size\n1,5\n2,5\n", "second readcsv 'data' \"semicolons"), "[1.5 2.5]");
}

#[test]
fn written_tables_read_back_and_hold_no_formula() {
    let table = "['=sum', 'x', 'ok'] [['=1+1', '-a, \"b\"', '''@c'], -1 0.1 1e300 * 1., lol]";
    assert_eq!(beside("", &format!("T := {table}; writecsv 'data' T; T = readcsv 'data'")), "l");
    let lines = beside("", &format!("writecsv 'data' ({table}); 2 take getfile 'data'"));
    assert_eq!(lines, "['''=sum,x,ok','''=1+1,-1.0,true']");
    assert_eq!(beside("old", "writecsv 'data' ['a'] [[1 2]]; getfile 'data'"), "['old']");
}

fn npy(kind: &str, order: &str, shape: &str, items: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), items].concat()
}

#[test]
fn npy_files_of_every_type_and_order_are_read() {
    let read = |bytes| beside(bytes, "readnpy 'data'");
    assert_eq!(read(npy("|b1", "False", "(3,)", &[1, 0, 1])), "lol");
    assert_eq!(read(npy(">i2", "False", "(2,)", &[255, 254, 1, 0])), "-2 256");
    assert_eq!(read(npy("<u8", "False", "()", &[255; 8])), "18446744073709551615");
    assert_eq!(read(npy("<f2", "False", "(3,)", &[0, 0x3E, 0, 0xC0, 0, 2])), "1.5 -2. 3.0517578125e-05");
    assert_eq!(read(npy(">f4", "False", "(1,)", &0.25f32.to_be_bytes())), "[0.25]");
    assert_eq!(
        beside(npy("|u1", "True", "(2, 3)", &[1, 4, 2, 5, 3, 6]), "readnpy 'data' = (2 3 reshape count 6)"),
        "l"
    );
    assert_eq!(
        beside(
            "",
            "EACH (OP A { writenpy 'data' A; A = readnpy 'data' }) [2 3 4 reshape lo, -5, 0.1 2., 0 3 reshape 1]"
        ),
        "llll"
    );
}

#[test]
fn a_false_npy_header_is_refused() {
    let whole = npy("<f8", "False", "(2,)", &[0; 16]);
    for length in [0, 5, 9, 30, whole.len() - 1] {
        assert!(beside(&whole[..length], "readnpy 'data'").contains("?data is "), "{length}");
    }
    for (kind, shape, complaint) in [
        ("<f8", "(99999999999, 99999999999)", "claims"),
        ("<c16", "(1,)", "type <c16"),
        ("<f8", "(-1,)", "damaged"),
    ] {
        assert!(beside(npy(kind, "False", shape, &[0; 16]), "readnpy 'data'").contains(complaint));
    }
}

#[test]
fn a_first_row_of_data_is_never_taken_for_a_header() {
    for (text, wanted) in [
        ("0,5,inf\n5,0,2\n", "2"),
        ("inf,-inf\n1,2\n", "2"),
        ("nan,nan\n1,2\n", "2"),
        ("True,x\nFalse,y\n", "2"),
        ("# made by hand\n1.5,2\n3,4\n", "2"),
        ("# of items,x\nfew,a\nmany,b\n", "2"),
        ("1.5e+00 2.0e+00\n3.0e+00 nan\n", "2"),
        ("true,false\n1,2\n", "1"),
    ] {
        assert_eq!(beside(text, "tally first second readcsv 'data'"), wanted, "{text:?}");
    }
    assert_eq!(csv("# x y\n 1.5  2 \n3 4\n"), "[['x','y'],[1.5 3.,2 4]]");
    assert_eq!(csv(",0,1\n0,2.5,3\n1,4.5,5\n"), "[[Null,'0','1'],[0 1,2.5 4.5,3 5]]");
    assert_eq!(csv("a\tb\n1.234\t1,5\n950\t2,25\n"), "[['a','b'],[1234 950,1.5 2.25]]");
    assert!(csv("tags\na|b\nc|d\n").replace("' '", "").contains("may part columns below a title"));
    assert!(csv("0,1,2\n0.5,1.5,2.5\n").replace("' '", "").contains("may number the columns"));
}

#[test]
fn what_other_libraries_write_is_read_right_or_refused() {
    let python = std::env::var("PYTHON").unwrap_or_else(|_| "python3".into());
    let (folder, mut probe) = (tempfile::tempdir().unwrap(), Command::new(&python));
    let imports = probe.args(["-c", "import networkx, pandas, polars, scipy"]).output();
    if !imports.is_ok_and(|done| done.status.success()) {
        return assert!(
            std::env::var_os("PYTHON").is_none(),
            "{python} lacks pandas, Polars, SciPy or NetworkX"
        );
    }
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/written_by_others.py");
    let done = common::finish(
        Command::new(python).args([script, env!("CARGO_BIN_EXE_knarr")]).current_dir(&folder),
        b"",
    );
    assert_eq!((done.status, &done.output[..]), (Some(0), ""), "{}", done.errors);
}
