//! Edge lists: on each line two nodes and perhaps a weight, or one node by itself.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::fields::{self, Fields, integer, lines, shown, split};
use super::{Listing, Malformed, Nodes, Wanted, malformed};
use crate::data::cells::{self, MARKS};
use knarr_runtime::{Buffer, Tag, limits};

/// The headings of the columns for the start of an arc, its end, and its weight.
#[rustfmt::skip]
const HEADINGS: [&[&str]; 3] = [
    &["source", "from", "src", "start", "origin", "tail", "parent", "node1", "id1", "fromnodeid", "sourceid", "fromid"],
    &["target", "to", "dst", "dest", "end", "destination", "head", "child", "node2", "id2", "tonodeid", "targetid", "toid"],
    &["weight", "cost", "length", "distance", "capacity", "value"],
];

/// The headings of columns that only number or name the rows. The first is an index that has none.
const ROW_LABELS: [&str; 8] = ["", "id", "index", "key", "edge", "edgeid", "label", "type"];

/// The position of a number that is no node.
const UNUSED: u32 = u32::MAX;

struct Layout {
    separator: Option<u8>,
    /// The lines up to this one hold no arcs.
    skipped: usize,
    /// Where the start, the end and the weight are.
    columns: [usize; 3],
}

fn rows(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> + Clone {
    lines(text).filter(|(_, line)| !is_comment(line))
}

/// The fence of a block that was copied from Markdown counts as one.
fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#' | b'%', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

/// The first mark that parts the first rows. Tabs count only if every row that has fields has one.
fn separator(text: &[u8]) -> Option<u8> {
    let sample = rows(text).take(64).map(|(_, line)| line);
    let parts = |line: &[u8], separator| split(line, separator, 0).map_or(0, |fields| fields.len()) > 1;
    let share = |mark| sample.clone().filter(|line| parts(line, Some(mark))).count();
    let spaced = |line: &&[u8]| parts(line, None) && !line.contains(&b'\t');
    let by_tabs =
        !sample.clone().any(|line| spaced(&line) && line.iter().all(|byte| !byte.is_ascii_alphabetic()));
    // After two nodes that blanks part, a comma is a decimal mark, or is among NetworkX's attributes.
    let by_commas = !sample.clone().any(|line| {
        matches!(split(line, None, 0).as_deref(), Ok([from, to, more, ..])
            if more.starts_with(b"{") || (integer(from).and(integer(to)).is_some() && more.contains(&b',')))
    });
    let marks = [(b'|', true), (b',', by_commas), (b';', true), (b'\t', by_tabs)];
    let marks = marks.into_iter().filter_map(|(mark, is_possible)| is_possible.then_some(mark));
    marks
        .max_by_key(|&mark| share(mark))
        .filter(|&mark| 2 * share(mark) > sample.clone().filter(spaced).count())
}

impl Layout {
    fn of(text: &[u8], header: Option<bool>) -> Result<Self, Malformed> {
        let mut layout = Self { separator: separator(text), skipped: 0, columns: [0, 1, 2] };
        let mut sample: Vec<(usize, Fields<'_>)> = Vec::new();
        for (number, line) in rows(text).take(64) {
            if let [b's', b'e', b'p', b'=', mark] = *line.trim_ascii() {
                (layout.separator, layout.skipped) = (Some(mark), number);
                continue;
            }
            sample.push((number, split(line, layout.separator, number)?));
        }
        sample.retain(|(_, fields)| !fields.is_empty());
        if header == Some(false) || sample.is_empty() {
            return Ok(layout);
        }
        let heads_numbers = |at: usize| {
            let is_heading = |column: usize| {
                let mut below =
                    sample[at + 1..].iter().filter_map(|(_, fields)| fields.get(column)).peekable();
                below.peek().is_some() && below.all(|field| is_number(field))
            };
            // One node that is a number does not show that the names above are headings.
            (0..2).all(is_heading) || (2..sample[at].1.len()).any(is_heading)
        };
        let has_words = |fields: &Fields<'_>| !fields.iter().any(|field| is_number(field));
        // A title may stand above headings that are known.
        for (at, (number, fields)) in sample.iter().enumerate().take(4).filter(|(_, (_, it))| has_words(it)) {
            let [Some(from), Some(to), weight] = HEADINGS.map(|names| column(fields, names)) else {
                continue;
            };
            let is_node = |field: &Cow<[u8]>| *field == fields[from] || *field == fields[to];
            let is_named_below = sample[at + 1..].iter().any(|(_, row)| row.iter().any(is_node));
            let is_among_arcs = sample[..at].iter().any(|(_, row)| row.len() == fields.len())
                || is_named_below && letters(&fields[from]) != HEADINGS[0][0];
            if is_among_arcs && header.is_none() && !heads_numbers(at) {
                continue;
            }
            let is_label =
                |column: usize| fields.get(column).is_some_and(|it| ROW_LABELS.contains(&&*letters(it)));
            let spare = (0..).find(|&column| ![from, to].contains(&column) && !is_label(column)).unwrap_or(2);
            let shift = usize::from(has_unnamed_index(fields, &sample[at + 1..]));
            let columns = [from, to, weight.unwrap_or(spare)].map(|column| column + shift);
            return Ok(Self { skipped: *number, columns, ..layout });
        }
        let ((number, first), rest) = (&sample[0], &sample[1..]);
        let is_index =
            first[0].is_empty() && !rest.is_empty() && rest.iter().all(|(_, row)| !row[0].is_empty());
        if header == Some(true) || is_index || (has_words(first) && heads_numbers(0)) {
            let is_labelled =
                first.len() > 2 && ROW_LABELS.contains(&&*letters(&first[0])) && counts_rows(rest);
            let shift = usize::from(is_index || is_labelled || has_unnamed_index(first, rest));
            (layout.skipped, layout.columns) = (*number, layout.columns.map(|column| column + shift));
        }
        Ok(layout)
    }

    /// The decimal mark of the weights, all of which must have the same.
    fn decimal_mark(&self, text: &[u8]) -> Result<char, Malformed> {
        let may_have_commas = text.contains(if self.separator == Some(b',') { &b'"' } else { &b',' });
        if !may_have_commas && self.separator != Some(b';') {
            return Ok('.');
        }
        let (mut shown, mut doubtful) = (None, None);
        self.each_row(text, |line, _, weight| {
            let Some(weight) = weight else { return Ok(()) };
            let mark = match MARKS.map(|mark| fields::marked(weight, mark)) {
                [Some(_), None] => '.',
                [None, Some(_)] => ',',
                [point, comma] => {
                    // Only beside semicolons is a point in doubt.
                    if point != comma && (self.separator == Some(b';') || weight.contains(&b',')) {
                        doubtful.get_or_insert((line, fields::shown(weight)));
                    }
                    return Ok(());
                }
            };
            if *shown.get_or_insert(mark) == mark {
                Ok(())
            } else {
                malformed(line, "some weights have a decimal point, and others a decimal comma")
            }
        })?;
        match (shown, doubtful) {
            (None, Some((line, weight))) => {
                malformed(line, format!("the weight {weight} may have a fraction or thousands"))
            }
            _ => Ok(shown.unwrap_or('.')),
        }
    }

    /// Whether all nodes are whole numbers, which a table with a gap writes as `2.0`. As text, such a node keeps
    /// its spelling unless others are plain.
    fn has_whole_nodes(&self, text: &[u8], wanted: Wanted) -> bool {
        let mut has_plain = wanted.name != Some(Tag::Phrase);
        let all = self.each_row(text, |line, nodes, _| {
            has_plain |= nodes.iter().any(|node| integer(node).is_some());
            let is_whole = |node: &&[u8]| integer(node).or_else(|| fields::whole(node)).is_some();
            if nodes.iter().all(is_whole) { Ok(()) } else { malformed(line, "") }
        });
        all.is_ok() && has_plain && !has_quoted_whole(text)
    }

    /// Visits the line, the nodes and the weight of each row.
    fn each_row(
        &self,
        text: &[u8],
        mut visit: impl FnMut(usize, &[&[u8]], Option<&[u8]>) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        for (number, line) in lines(text).filter(|(number, _)| *number > self.skipped) {
            if is_comment(line) {
                let may_be_tag = matches!(line, [b'#', first, ..] if first.is_ascii_alphabetic());
                if may_be_tag && self.skipped > 0 && self.separator.is_some_and(|mark| line.contains(&mark)) {
                    return malformed(
                        number,
                        "this may be a comment or an arc: put a blank after `#`, or the name in quotes",
                    );
                }
                continue;
            }
            let fields = split(line, self.separator, number)?;
            let field = |column: usize| {
                fields.get(self.columns[column]).map(|field| &**field).filter(|it| !it.is_empty())
            };
            match (field(0), field(1)) {
                (Some(from), Some(to)) => visit(
                    number,
                    &[from, to],
                    field(2).and_then(|it| weight_in(line, it)).map(fields::unwrapped),
                )?,
                (Some(node), None) if field(2).is_none() => visit(number, &[node], None)?,
                _ if fields.is_empty() => {}
                _ => return malformed(number, "an end of this arc is missing"),
            }
        }
        Ok(())
    }
}

fn is_number(field: &[u8]) -> bool {
    str::from_utf8(field).is_ok_and(|field| {
        field.bytes().any(|byte| byte.is_ascii_digit())
            && (cells::is_number(field) || field.parse::<f64>().is_ok())
    })
}

/// Whether the first fields count the rows, from 0 or 1.
fn counts_rows(rows: &[(usize, Fields<'_>)]) -> bool {
    let counts_from =
        |first: i64| rows.iter().zip(first..).all(|((_, row), number)| integer(&row[0]) == Some(number));
    !rows.is_empty() && (counts_from(0) || counts_from(1))
}

/// Whether the rows start with their numbers, for which R writes no heading.
fn has_unnamed_index(headings: &Fields<'_>, rows: &[(usize, Fields<'_>)]) -> bool {
    let is_quoted = |(_, row): &(usize, Fields<'_>)| matches!(row[0], Cow::Owned(_));
    rows.iter().all(|row| row.1.len() == headings.len() + 1 && is_quoted(row)) && counts_rows(rows)
}

/// Whether a text would be read with this separator, and from its first line on.
pub(super) fn needs_no_header(text: &[u8], separator: Option<u8>) -> bool {
    let is_other = super::foreign::format_of(text).is_some() || super::numbered::is_dimacs(text);
    !is_other
        && Layout::of(text, None)
            .is_ok_and(|it| it.skipped == 0 && (it.separator == separator || it.separator.is_none()))
}

/// In quotes, `2.0` is a name.
fn has_quoted_whole(text: &[u8]) -> bool {
    text.split(|&byte| byte == b'"').skip(1).step_by(2).any(|field| fields::whole(field).is_some())
}

fn letters(field: &[u8]) -> String {
    field
        .iter()
        .filter(|byte| byte.is_ascii_alphanumeric())
        .map(|byte| byte.to_ascii_lowercase() as char)
        .collect()
}

fn column(fields: &Fields<'_>, names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| fields.iter().position(|field| letters(field) == *name))
}

/// The weight that a row's third field stands for: none if a comment starts there, and among
/// NetworkX's attributes the one of that name.
fn weight_in<'a>(line: &'a [u8], field: &'a [u8]) -> Option<&'a [u8]> {
    const KEY: &[u8] = b"'weight':";
    match field[0] {
        b'#' => None,
        b'{' => {
            let start = line.windows(KEY.len()).position(|text| text == KEY)? + KEY.len();
            line[start..].split(|byte| b",}".contains(byte)).next().map(<[u8]>::trim_ascii)
        }
        _ => Some(field),
    }
}

pub(super) fn read(text: &[u8], wanted: Wanted) -> Result<Listing, Malformed> {
    let layout = Layout::of(text, wanted.header)?;
    let mark = if wanted.weight.is_some() { layout.decimal_mark(text)? } else { '.' };
    let has_whole_nodes = OnceCell::new();
    let respelt = |node: &[u8]| {
        fields::whole(node).filter(|_| *has_whole_nodes.get_or_init(|| layout.has_whole_nodes(text, wanted)))
    };
    let (mut numbers, mut weights) = (Buffer::<i64>::default(), Buffer::default());
    let (mut lonely, mut all_numbers, mut has_weights) = (Vec::new(), true, None);
    layout.each_row(text, |line, nodes, weight| {
        for node in nodes {
            // `007` is a name if names are kept as text.
            let number = integer(node)
                .filter(|number| wanted.name != Some(Tag::Phrase) || number.to_string().as_bytes() == *node)
                .or_else(|| respelt(node));
            match number {
                Some(number) if nodes.len() == 1 => lonely.push(number),
                Some(number) => numbers.push(number),
                None if wanted.name == Some(Tag::Int) => {
                    return malformed(
                        line,
                        format!("the node {} is not an integer, as its property needs", shown(node)),
                    );
                }
                None => all_numbers = false,
            }
        }
        if let (Some(tag), 2) = (wanted.weight, nodes.len()) {
            if *has_weights.get_or_insert(weight.is_some()) != weight.is_some() {
                return malformed(line, "some arcs have a weight and others have none");
            }
            weights.push(fields::weight(weight, tag, mark, line)?);
        }
        Ok(())
    })?;
    let (nodes, ends) = if all_numbers { by_number(&numbers, lonely) } else { by_name(text, &layout)? };
    Ok(Listing { nodes, ends, weights })
}

/// The nodes in ascending order.
fn by_number(ends: &[i64], lonely: Vec<i64>) -> (Nodes, Buffer<u32>) {
    let all = || ends.iter().chain(&lonely).copied();
    let (least, most) = (all().min().unwrap_or(0), all().max().unwrap_or(0));
    if most.abs_diff(least) < 4 * ends.len() as u64 {
        let mut positions = Buffer::filled(UNUSED, (most - least) as usize + 1);
        all().for_each(|number| positions[(number - least) as usize] = 0);
        let mut numbers = Vec::new();
        for (offset, position) in positions.iter_mut().enumerate().filter(|(_, position)| **position == 0) {
            *position = numbers.len() as u32;
            numbers.push(least + offset as i64);
        }
        return (
            Nodes::Numbers(numbers),
            ends.iter().map(|&end| positions[(end - least) as usize]).collect(),
        );
    }
    limits::check_memory(size_of_val(ends));
    let mut numbers: Vec<i64> = all().collect();
    knarr_runtime::order::words::sort(&mut numbers);
    numbers.dedup();
    let ends = ends.iter().map(|end| numbers.partition_point(|number| number < end) as u32).collect();
    (Nodes::Numbers(numbers), ends)
}

/// The nodes in the order in which they first appear.
fn by_name(text: &[u8], layout: &Layout) -> Result<(Nodes, Buffer<u32>), Malformed> {
    let (mut known, mut ends) = (foldhash::HashMap::<Box<[u8]>, u32>::default(), Buffer::default());
    layout.each_row(text, |_, nodes, _| {
        for &node in nodes {
            let next = known.len() as u32;
            let position =
                known.get(node).copied().unwrap_or_else(|| *known.entry(node.into()).or_insert(next));
            ends.extend((nodes.len() == 2).then_some(position));
        }
        Ok(())
    })?;
    let mut names = vec![Box::default(); known.len()];
    known.into_iter().for_each(|(name, position)| names[position as usize] = name);
    Ok((Nodes::Names(names), ends))
}
