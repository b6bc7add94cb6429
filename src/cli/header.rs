//! The C header of a library.

use std::path::Path;

use crate::front::Export;

fn identifier(text: &str) -> String {
    text.replace(|glyph: char| !glyph.is_ascii_alphanumeric(), "_")
}

/// What the names of a library's functions start with: `stats` for `libstats.so`.
pub fn prefix(library: &Path) -> String {
    let file = library.file_name().unwrap_or_default().to_string_lossy();
    let stem = file.split('.').next().unwrap_or_default();
    let name = identifier(stem.strip_prefix("lib").unwrap_or(stem));
    if name.starts_with(|glyph: char| glyph.is_ascii_alphabetic()) { name } else { format!("lib{name}") }
}

pub fn header(prefix: &str, exports: &[Export]) -> String {
    let mut seen = Vec::new();
    let definition = |export: &Export| {
        let name = identifier(&export.name);
        // The underscore keeps a parameter apart from C's own words.
        let parameters: Vec<String> =
            export.parameters.iter().map(|it| format!("{}_", identifier(it))).collect();
        let declared: Vec<String> = parameters.iter().map(|it| format!("{prefix}_array *{it}")).collect();
        let (declared, given) = match parameters.len() {
            0 => ("void".into(), "NULL".into()),
            _ => (declared.join(", "), parameters.join(", ")),
        };
        (!seen.contains(&name)).then(|| {
            seen.push(name.clone());
            format!(
                "static inline {prefix}_array *{prefix}_call_{name}({declared}) {{\n    {prefix}_array *arguments[] = {{{given}}};\n    \
                 return {prefix}_call({:?}, {}, arguments);\n}}\n\n",
                export.name,
                parameters.len()
            )
        })
    };
    let definitions: String = exports.iter().filter_map(definition).collect();
    include_str!("../embed/library.h").replace("PREFIX", prefix).replace("DEFINITIONS\n", &definitions)
}
