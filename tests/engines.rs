//! Two engines in one process, each called from a thread of its own, do not disturb each other.

use std::fs;

use knarr::{Array, Engine, Items};

struct Pair([Engine; 2]);

impl Pair {
    /// Both load the same Nial definitions.
    fn of(definitions: &[&str]) -> Self {
        Self([(); 2].map(|()| {
            let engine = Engine::new();
            engine.load_text("both.ndf", definitions.join("\n\n")).unwrap();
            engine
        }))
    }

    /// Calls an operation in both at once, each with its own argument, and waits for both.
    fn call(&self, name: &str, arguments: [impl Into<Array>; 2]) -> [Array; 2] {
        let [first, second] = arguments.map(Into::into);
        std::thread::scope(|scope| {
            [(&self.0[0], first), (&self.0[1], second)]
                .map(|(engine, argument)| scope.spawn(move || engine.call(name, [argument]).unwrap()))
                .map(|thread| thread.join().unwrap())
        })
    }

    #[track_caller]
    fn expect(&self, name: &str, arguments: [impl Into<Array>; 2], results: [impl Into<Array>; 2]) {
        assert_eq!(self.call(name, arguments), results.map(Into::into));
    }
}

#[test]
fn redefining_in_one_leaves_the_other_as_it_was() {
    let pair = Pair::of(&[
        "step IS OP N { N + 1 }",
        "walk IS OP N { Total := 0; FOR I WITH tell N DO Total := step Total; ENDFOR; Total }",
        "stride IS OP K { execute link 'step IS OP N { N + ' (string K) ' }'; K }",
        "go IS OP K { IF K > 0 THEN stride K; ENDIF; walk 20000 }",
    ]);
    for stride in 2..30 {
        pair.expect("go", [stride, 0], [stride * 20000, 20000]);
    }
    pair.expect("go", [0, 7], [29 * 20000, 7 * 20000]);
}

#[test]
fn each_has_its_own_hash_tables() {
    let pair = Pair::of(&[
        "Table := _tcreate 8;",
        "fill IS OP N { FOR I WITH count N DO Table _tset I (I * N); ENDFOR; tcount Table }",
        "fetch IS OP Key { Table _tget Key -1 }",
    ]);
    pair.expect("fill", [3000, 2000], [3000, 2000]);
    pair.expect("fetch", [2, 2], [6000, 4000]);
    pair.expect("fetch", [2500, 2500], [7_500_000, -1]);
}

#[test]
fn each_has_its_own_patterns() {
    let pair = Pair::of(&[
        "keep IS OP Pattern { re_compile 0 Pattern PREGEX_EXTENDED }",
        "seen IS OP Text { first re_match 0 Text 8 0 }",
    ]);
    pair.expect("keep", ["a+", "n+"], [true, true]);
    pair.expect("seen", ["baannn", "baannn"], [vec![1, 2], vec![3, 3]]);
}

#[test]
fn each_has_its_own_open_files() {
    let folder = tempfile::tempdir().unwrap();
    let names = ["one", "two"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let names = [&*names[0], &*names[1]];
    let pair = Pair::of(&[
        "create IS OP Name { open Name \"w }",
        "put IS OP Line { writefile 3 Line; tally Filestatus }",
        "shut IS OP Port { close Port; tally Filestatus }",
        "begin_reading IS OP Name { readfile open Name \"r }",
    ]);
    pair.expect("create", names, [3, 3]);
    pair.expect("put", ["first", "second"], [4, 4]);
    assert_eq!(pair.0[0].call("shut", [3.into()]), Ok(3.into()));
    assert_eq!(pair.0[1].call("put", ["third".into()]), Ok(4.into()));
    assert_eq!(names.map(|name| fs::read_to_string(name).unwrap()), ["first\n", "second\nthird\n"]);
    // One engine cannot open a file twice, but two can.
    pair.expect("begin_reading", [names[0], names[0]], ["first", "first"]);
}

#[test]
fn each_has_its_own_print_settings() {
    let pair = Pair::of(&[
        "digits IS OP Format { setformat Format }",
        "wide IS OP Width { setwidth Width }",
        "ask IS OP Prompt { string setprompt Prompt }",
        "switch IS OP Name { set Name; tally picture 1 2 }",
        "spell IS OP Number { string Number }",
    ]);
    pair.expect("digits", ["%.2f", "%.4f"], ["%g", "%g"]);
    pair.expect("spell", [0.125, 0.5], ["0.12", "0.5000"]);
    pair.expect("wide", [30, 50], [80, 80]);
    pair.expect("wide", [0, 0], [30, 50]);
    pair.expect("ask", ["one", "two"], ["     ", "     "]);
    pair.expect("ask", ["?", "?"], ["one", "two"]);
    pair.expect("switch", ["diagram", "sketch"], [15, 3]);
}

#[test]
fn each_has_its_own_random_numbers() {
    let pair = Pair::of(&["draw IS OP N { random N }", "sow IS OP X { seed X }"]);
    let [first, second] = pair.call("draw", [5, 5]);
    assert_eq!(first, second);
    pair.call("sow", [0.25, 0.75]);
    let [quarter, three_quarters] = pair.call("draw", [5, 5]);
    assert_ne!(quarter, three_quarters);
    pair.call("sow", [0.75, 0.25]);
    pair.expect("draw", [5, 5], [three_quarters, quarter]);
}

#[test]
fn each_has_its_own_memory_and_stack() {
    let pair = Pair::of(&[
        "Held := Null;",
        "hold IS OP N { NONLOCAL Held; Held := N reshape 0.5; tally Held }",
        "words_in_use IS OP Unused { Words := Status; Words@3 - Words@0 }",
        "deep IS OP N { IF N = 0 THEN 0 ELSE 1 + deep (N - 1) ENDIF }",
    ]);
    pair.expect("hold", [2_000_000, 10], [2_000_000, 10]);
    let words = pair.call("words_in_use", [0, 0]).map(|words| match words.items() {
        Items::Integers(words) => words[0],
        other => panic!("{other:?}"),
    });
    assert!(words[0] >= 2_000_000 && words[1] < 100_000, "{words:?}");

    std::thread::scope(|scope| {
        scope.spawn(|| pair.expect("deep", [10_000, 10_000], [10_000, 10_000]));
        for (name, argument, reason) in [("deep", -1, "too deep"), ("hold", 1 << 45, "out of memory")] {
            let error = pair.0[0].call(name, [argument.into()]).unwrap_err().to_string();
            assert!(error.contains(reason), "{error}");
        }
    });
}
