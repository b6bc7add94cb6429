//! Reading macro sequences: elements, replicators and distributors.

use super::parser::Parser;
use super::scanner::Class;
use super::tree::{Distributor, Item, Mark, Operation, Range, Replicator, group_length};
use crate::front::common::Grammar;
use crate::front::cosy::error::{self, Elaborate, Result, broken, counted};
use crate::source::Span;

/// A sequence as it is being read.
#[derive(Default)]
struct Text {
    items: Vec<Item>,
    /// In a replicator, and nowhere else: the positions among the items at which an `@` has stood.
    cuts: Option<Vec<usize>>,
}

fn misplaced_at(span: &Span, message: &str) -> Box<crate::source::Diagnostic> {
    broken("MR3", span, message)
        .with_help("a replicator is `[A(i);@]`, or has two `@` as in `[(A(i);@;@;B(i))]`")
}

impl Parser<'_> {
    pub(super) fn sequence(&mut self) -> Result<Vec<Item>> {
        let mut text = Text::default();
        self.elements(&mut text)?;
        Ok(text.items)
    }

    fn separator(&mut self) -> Option<Mark> {
        let mark = separator_of(self.tokens.peek().text)?;
        self.tokens.skip(1);
        Some(mark)
    }

    /// Elements with separators between them, as far as a closing bracket.
    fn elements(&mut self, text: &mut Text) -> Result<()> {
        let start = text.items.len();
        loop {
            if self.tokens.peek().text == "@" {
                let after_separator = text.items.len() > start;
                self.middle(text, after_separator)?;
            } else {
                self.generalised_element(text)?;
            }
            match self.separator() {
                Some(mark) => text.items.push(Item::Mark(mark)),
                None if self.tokens.peek().text == "@" => {
                    return Err(misplaced_at(&self.here(), "this `@` needs a separator before it"));
                }
                None => return Ok(()),
            }
        }
    }

    /// A concatenator's `@`, or an imbricator's `@ t @`.
    ///
    /// The innermost copy loses the separators outside the two `@`, so t must bring its own:
    /// it starts with one just if there is one before, and ends with one just if there is one after.
    fn middle(&mut self, text: &mut Text, after_separator: bool) -> Result<()> {
        let first = self.here();
        match &text.cuts {
            None => return Err(misplaced_at(&first, "this `@` belongs to no sequence replicator")),
            Some(cuts) if !cuts.is_empty() => return Err(misplaced_at(&first, "this is one `@` too many")),
            Some(_) => self.tokens.skip(1),
        }
        let (start, is_last) = (text.items.len(), matches!(self.tokens.peek().text, "]" | "|"));
        let mut element_due = !after_separator;
        if !(is_last && after_separator) {
            self.names.bar_innermost_index(true);
            let mut t = Text::default();
            while !self.tokens.accept("@") {
                if matches!(self.tokens.peek().text, ")" | "]" | "|") {
                    return Err(misplaced_at(&first, "this `@` needs a second in the same brackets"));
                } else if element_due
                    && (separator_of(self.tokens.peek().text).is_none() || self.at_distributor())
                {
                    self.generalised_element(&mut t)?;
                } else if !element_due && let Some(mark) = self.separator() {
                    t.items.push(Item::Mark(mark));
                } else {
                    let due = if element_due { "an element" } else { "a separator or `@`" };
                    return Err(misplaced_at(
                        &self.here(),
                        &format!("after the first `@`, {due} is due here"),
                    ));
                }
                element_due = !element_due;
            }
            self.names.bar_innermost_index(false);
            if element_due != separator_of(self.tokens.peek().text).is_some() {
                let end = if element_due { "an element" } else { "a separator" };
                let message = format!("in this context, the text between the two `@` must end with {end}");
                return Err(misplaced_at(&self.since(&first), &message));
            }
            text.items.append(&mut t.items);
        }
        text.cuts = Some(vec![start, text.items.len()]);
        Ok(())
    }

    /// Whether the separator that comes next is followed by what only a distributor has.
    fn at_distributor(&self) -> bool {
        let mut depth = 0;
        for distance in 1.. {
            let token = *self.tokens.ahead(distance);
            match token.text {
                "[" => return true,
                "#" => return self.tokens.ahead(distance + 2).text != ":",
                "(" => depth += 1,
                ")" if depth > 0 => depth -= 1,
                ")" | "]" | ";" | "," | "@" | "|" | "end" => break,
                _ if matches!(token.class, Class::Upper | Class::End) => break,
                _ => {}
            }
        }
        false
    }

    fn generalised_element(&mut self, text: &mut Text) -> Result<()> {
        loop {
            let (token, start) = (*self.tokens.peek(), self.here());
            match token.text {
                "#" => {
                    let replicator = self.replicator(false)?;
                    let is_right = replicator.right.is_some();
                    if !is_right && self.tokens.peek().text == "*" && !gives_one_element(&replicator) {
                        return Err(error::at(&self.here(), "this replicator cannot be starred").with_help(
                            "only one that always gives a single element can be: put any other in `( )`",
                        ));
                    }
                    text.items.push(Item::Replicator(replicator.into()));
                    if is_right {
                        continue;
                    }
                }
                ";" | "," if self.at_distributor() => {
                    text.items.push(Item::Distributor(self.distributor()?.into()));
                    if self.tokens.peek().text == "*" {
                        return Err(error::at(&self.here(), "a distributor cannot be starred")
                            .with_help("put it in `( )`"));
                    }
                }
                "(" => {
                    text.items.push(Item::Mark(Mark::Open));
                    self.bracketed(["(", ")"], |this| this.elements(text))?;
                    text.items.push(Item::Mark(Mark::Close));
                }
                "[" => {
                    return Err(self.unexpected("an element").with_help(
                        "a distributor starts with a separator of its own, as in `a;;[B]` or `a;,[B]`",
                    ));
                }
                _ if matches!(token.class, Class::Lower | Class::Upper) => {
                    text.items.push(Item::Operation(self.operation(&start)?.into()));
                }
                _ => return Err(self.unexpected("an element")),
            }
            break;
        }
        if self.tokens.accept("*") {
            text.items.push(Item::Mark(Mark::Star));
        }
        while self.tokens.peek().text == "#" {
            text.items.push(Item::Replicator(self.replicator(true)?.into()));
        }
        Ok(())
    }

    fn operation(&mut self, start: &Span) -> Result<Operation> {
        let token = *self.tokens.peek();
        self.tokens.skip(1);
        let (name, fields) = if token.class == Class::Lower {
            if self.tokens.peek().text == "(" {
                return Err(self
                    .unexpected("a separator")
                    .with_help("only a name in upper case takes subscripts"));
            }
            (self.names.simple_operation(token.text, start)?, Vec::new())
        } else {
            let field = |this: &mut Self| {
                (!matches!(this.tokens.peek().text, "," | ")")).then(|| this.integer()).transpose()
            };
            let fields = (self.tokens.peek().text == "(").then(|| self.listed(field)).transpose()?;
            let (name, dimensions) = self.names.array(token.text, fields.as_ref().map(Vec::len), start)?;
            (name, fields.unwrap_or_else(|| vec![None; dimensions]))
        };
        let (span, blanks) = (self.since(start), fields.iter().filter(|field| field.is_none()).count());
        if blanks != self.distributors {
            let (has, inside) = (counted(blanks, "blank field"), counted(self.distributors, "distributor"));
            return Err(broken(
                "Drest2",
                &span,
                format_args!("`{}` has {has}, but is inside {inside}", token.text),
            ));
        }
        Ok(Operation { name, fields, span })
    }

    fn replicator(&mut self, is_left: bool) -> Result<Replicator> {
        self.replicated(|this, range| this.regularity(range, is_left))
    }

    /// What stands between a replicator's `[ ]`.
    fn regularity(&mut self, range: Range, is_left: bool) -> Result<Replicator> {
        if is_left != (separator_of(self.tokens.peek().text).is_some() && self.tokens.ahead(1).text == "|") {
            return Err(match is_left {
                true => error::at(&range.span, "only a left replicator may stand right after an element")
                    .with_help("put a separator before it, or write it as `#i:1,n,1[;|A(i),@]`"),
                false => error::at(&range.span, "a left replicator must stand right after an element"),
            });
        }
        let left = if is_left { self.separator() } else { None };
        self.tokens.skip(usize::from(is_left));
        let mut text = Text { items: Vec::new(), cuts: Some(Vec::new()) };
        self.elements(&mut text)?;
        let right = match !is_left && self.tokens.accept("|") {
            true => Some(self.separator().ok_or_else(|| self.unexpected("`;` or `,`"))?),
            false => None,
        };
        let (mut p, Some(&[first, second])) = (text.items, text.cuts.as_deref()) else {
            return Err(match self.tokens.peek().text {
                "]" => misplaced_at(&range.span, "this replicator has no `@`"),
                _ => self.unexpected("`;` or `,`"),
            });
        };
        let (q, t) = (p.split_off(second), p.split_off(first));
        Ok(Replicator { range, left, p, t, q, right })
    }

    fn distributor(&mut self) -> Result<Distributor> {
        let start = self.here();
        let separator = self.separator().expect("a distributor starts with a separator");
        let selector = (!matches!(self.tokens.peek().text, "#" | "[")).then(|| self.integer()).transpose()?;
        let hash = self.here();
        let subrange = self.tokens.accept("#").then(|| self.range(&hash)).transpose()?;
        let span = self.since(&start);
        self.distributors += 1;
        let text = self.bracketed(["[", "]"], Self::sequence)?;
        self.distributors -= 1;
        Ok(Distributor { separator, selector, subrange, text, span })
    }
}

fn separator_of(text: &str) -> Option<Mark> {
    match text {
        ";" => Some(Mark::Semicolon),
        "," => Some(Mark::Comma),
        _ => None,
    }
}

/// Whether every expansion is one unstarred element, to which a star can then apply.
fn gives_one_element(replicator: &Replicator) -> bool {
    let is_group = |parts: [&[Item]; 2]| {
        group_length(parts.into_iter().flatten().map(Item::mark)) == Some(parts[0].len() + parts[1].len())
    };
    let core = replicator.core();
    is_group([&replicator.p, &replicator.q])
        && (matches!(core, [] | [Item::Operation(_)]) || is_group([core, &[]]))
}
