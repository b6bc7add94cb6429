//! The runtime's modules import one way. This reads their source to see that they do.

use std::fs;
use std::path::{Path, PathBuf};

/// Each may import only those before it. `testing` is for unit tests.
const LAYERS: [&str; 13] = [
    "value",
    "testing",
    "structure",
    "order",
    "numeric",
    "sets",
    "index",
    "tables",
    "patterns",
    "picture",
    "convert",
    "primitives",
    "io",
];

/// Where the names are defined that the crate's root offers under another path.
const HOMES: [(&str, &str); 4] = [
    (
        "value",
        "Buffer Element Items Outcome Rational Stop Storage Symbol Tag Value View fault text with_items",
    ),
    ("value", "context context_local context_shared limits parallel simd"),
    ("primitives", "Host Primitive on_pair on_pair_or_fault numeric::piecewise"),
    ("io", "console files pages system primitives::GROUPS"),
];

fn rank(layer: &str) -> usize {
    LAYERS.iter().position(|&it| it == layer).unwrap_or_else(|| panic!("`{layer}` is in no layer"))
}

fn home(path: &str) -> &str {
    let leads =
        |name: &str| path.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"));
    let moved = HOMES.iter().find(|(_, names)| names.split(' ').any(leads));
    moved.map_or(path.split("::").next().unwrap(), |(layer, _)| layer)
}

/// The paths of the tree that starts `text`: `a::{b, c::d}` has `a::b` and `a::c::d`.
fn paths_of_tree(text: &str) -> Vec<String> {
    let (mut paths, mut path, mut stems) = (Vec::new(), String::new(), Vec::new());
    for glyph in text.chars() {
        match glyph {
            '_' | ':' | '0'..='9' | 'a'..='z' | 'A'..='Z' => path.push(glyph),
            '{' if path.is_empty() || path.ends_with("::") => stems.push(path.clone()),
            ',' | '}' if !stems.is_empty() => {
                let stem = stems.last().unwrap().clone();
                paths.extend(Some(std::mem::replace(&mut path, stem.clone())).filter(|it| *it != stem));
                if glyph == '}' {
                    stems.pop();
                    path = stems.last().cloned().unwrap_or_default();
                    if stems.is_empty() {
                        return paths;
                    }
                }
            }
            _ if stems.is_empty() => break,
            _ => {}
        }
    }
    vec![path]
}

/// What a file names of later layers. `depth` is how many times `super` leads from it to the root.
fn upward_imports(layer: &str, depth: usize, source: &str) -> Vec<String> {
    let code: Vec<_> = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.join("\n");
    // In a file's own tests, one more `super` is needed.
    let (main, tests) = code.split_once("\nmod tests {").unwrap_or((&code, ""));
    let roots =
        [(&*code, "crate::".into()), (main, "super::".repeat(depth)), (tests, "super::".repeat(depth + 1))];
    let paths =
        roots.iter().flat_map(|(code, root)| code.split(root.as_str()).skip(1)).flat_map(paths_of_tree);
    let is_allowed = |home: &str| home == "testing" || rank(home) <= rank(layer);
    paths.filter(|path| !is_allowed(home(path))).collect()
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn each_module_imports_only_those_before_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut upward, mut layers_read) = (Vec::new(), std::collections::BTreeSet::new());
    for file in files_under(&root).iter().filter(|file| !file.ends_with("lib.rs")) {
        let module = file.strip_prefix(&root).unwrap().with_extension("");
        let parts: Vec<_> =
            module.iter().map(|part| part.to_str().unwrap()).filter(|&it| it != "mod").collect();
        layers_read.insert(rank(parts[0]));
        let found = upward_imports(parts[0], parts.len(), &fs::read_to_string(file).unwrap());
        upward.extend(found.iter().map(|path| format!("{} imports {path}", module.display())));
    }
    assert!(upward.is_empty(), "{upward:#?}");
    assert_eq!(layers_read.len(), LAYERS.len());
}

#[test]
fn an_upward_import_is_found_however_it_is_spelled() {
    let source = "use crate::{Value, numeric::{sum, piecewise}, console};
        use super::super::tables::Key;
        // crate::system
        fn f() { crate::structure::each(); $crate::picture::style() }";
    let found = upward_imports("sets", 2, source);
    assert_eq!(found, ["numeric::piecewise", "console", "picture::style", "tables::Key"]);
}
