//! Formats that are not read, and would pass for edge lists.

use super::fields::lines;

/// The name of a text's format, if it is one of them.
pub fn format_of(text: &[u8]) -> Option<&'static str> {
    let is_comment = |line: &[u8]| matches!(line, [b'#' | b'%', ..] | [b'/', b'/' | b'*', ..]);
    let head = lines(text).map(|(_, line)| line.trim_ascii()).filter(|line| !is_comment(line)).take(8);
    let head: Vec<String> =
        head.map(|line| String::from_utf8_lossy(&line[..line.len().min(400)]).to_lowercase()).collect();
    let (first, all) = (head.first()?, head.join(" "));
    let below_credits =
        head.iter().skip_while(|line| line.starts_with("creator ") || line.starts_with("version "));
    let opening: String = below_credits.take(2).flat_map(|line| line.split_whitespace()).collect();
    let starts_dot =
        ["graph", "digraph", "strict"].iter().any(|word| first.split([' ', '\t', '{']).next() == Some(word));
    let is_tag = |name: &str| first.starts_with('<') && all.contains(&format!("<{name}"));
    Some(match () {
        () if is_tag("graphml") => "GraphML",
        () if is_tag("gexf") => "GEXF",
        () if is_tag("?xml") => "XML",
        () if head.iter().take(3).any(|line| line.starts_with("*vertices")) => "Pajek",
        () if starts_dot
            && (first.contains('{') && !first.contains("{'") && !first.ends_with("{}")
                || head.get(1).is_some_and(|it| it == "{")) =>
        {
            "DOT"
        }
        () if opening.starts_with("graph[") => "GML",
        () if first.starts_with("{\"") || first == "{" => "JSON",
        () => return None,
    })
}
