//! From a pattern's text to its steps.

use super::{Boundary, Class, Pattern, Set, Step, is_word, option};
use crate::limits;

const MOST_STEPS: usize = 1 << 18;
/// POSIX's `RE_DUP_MAX`, as in the GNU library.
const MOST_REPEATS: usize = 0x7FFF;

pub fn parse(source: &[u32], options: i64) -> Option<Pattern> {
    let mut parser = Parser { rest: source, options, groups: 1, open: Vec::new() };
    let steps = grouped(0, parser.alternatives()?);
    parser.rest.is_empty().then_some(Pattern { steps, groups: parser.groups, options })
}

fn grouped(group: usize, steps: Vec<Step>) -> Vec<Step> {
    [vec![Step::Mark(2 * group)], steps, vec![Step::Mark(2 * group + 1)]].concat()
}

fn literal(code: u32) -> Step {
    Step::Take(Set { ranges: vec![(code, code)], ..Set::default() })
}

struct Parser<'a> {
    rest: &'a [u32],
    options: i64,
    groups: usize,
    /// The groups that have begun but not ended.
    open: Vec<usize>,
}

impl Parser<'_> {
    fn is_extended(&self) -> bool {
        self.options & option::EXTENDED != 0
    }

    fn next(&mut self) -> Option<u32> {
        self.rest.split_off_first().copied()
    }

    fn sees(&self, text: &[u8]) -> bool {
        self.rest.iter().copied().take(text.len()).eq(text.iter().map(|&byte| byte.into()))
    }

    fn accept(&mut self, text: &[u8]) -> bool {
        let seen = self.sees(text);
        self.rest = &self.rest[if seen { text.len() } else { 0 }..];
        seen
    }

    /// An operator that a basic pattern writes after a backslash.
    fn sees_operator(&self, sign: u8) -> bool {
        self.sees(&[b'\\', sign][usize::from(self.is_extended())..])
    }

    fn accept_operator(&mut self, sign: u8) -> bool {
        self.accept(&[b'\\', sign][usize::from(self.is_extended())..])
    }

    fn at_branch_end(&self) -> bool {
        let closes = self.sees_operator(b')') && !(self.is_extended() && self.open.is_empty());
        self.rest.is_empty() || self.sees_operator(b'|') || closes
    }

    fn alternatives(&mut self) -> Option<Vec<Step>> {
        limits::check_stack();
        let mut steps = self.branch()?;
        while self.accept_operator(b'|') {
            let other = self.branch()?;
            steps.insert(0, Step::Fork(1, steps.len() as isize + 2));
            steps.push(Step::Jump(other.len() as isize + 1));
            steps.extend(other);
            (steps.len() <= MOST_STEPS).then_some(())?;
        }
        Some(steps)
    }

    fn branch(&mut self) -> Option<Vec<Step>> {
        let mut steps = Vec::new();
        while !self.at_branch_end() {
            let mut piece = self.atom(steps.is_empty())?;
            // After an anchor a `*` is a character in a basic pattern, and an error in an extended one.
            let mut repeatable = !matches!(piece[..], [Step::Check(_)]);
            while repeatable && let Some((least, most)) = self.repetition()? {
                piece = repeated(&piece, least, most)?;
                repeatable = self.is_extended() || !self.sees(b"*") && !self.sees(b"\\{");
                repeatable.then_some(())?;
            }
            steps.extend(piece);
            (steps.len() <= MOST_STEPS).then_some(())?;
        }
        Some(steps)
    }

    /// The least and most repeats, if any are asked for. Fails if they are ill-formed.
    fn repetition(&mut self) -> Option<Option<(usize, Option<usize>)>> {
        Some(if self.accept(b"*") {
            Some((0, None))
        } else if self.accept_operator(b'+') {
            Some((1, None))
        } else if self.accept_operator(b'?') {
            Some((0, Some(1)))
        } else if self.accept_operator(b'{') {
            let least = self.number();
            let most = if self.accept(b",") { self.number() } else { Some(least?) };
            let least = least.unwrap_or(0);
            (self.accept_operator(b'}') && (least..=MOST_REPEATS).contains(&most.unwrap_or(least)))
                .then_some(())?;
            Some((least, most))
        } else {
            None
        })
    }

    fn number(&mut self) -> Option<usize> {
        let mut number = None;
        while let Some(digit) = self.rest.first().and_then(|&code| char::from_u32(code)?.to_digit(10)) {
            number = Some((number.unwrap_or(0) * 10 + digit as usize).min(MOST_REPEATS + 1));
            self.next();
        }
        number
    }

    fn atom(&mut self, starts_branch: bool) -> Option<Vec<Step>> {
        if self.accept_operator(b'(') {
            let group = self.groups;
            self.groups += 1;
            self.open.push(group);
            let inner = self.alternatives()?;
            self.open.pop();
            return self.accept_operator(b')').then(|| grouped(group, inner));
        }
        (!self.sees_operator(b'{')).then_some(())?;
        let (code, extended) = (self.next()?, self.is_extended());
        Some(vec![match char::from_u32(code).unwrap_or_default() {
            '*' | '+' | '?' if extended => return None,
            '^' if extended || starts_branch => Step::Check(Boundary::LineStart),
            '$' if extended || self.at_branch_end() => Step::Check(Boundary::LineEnd),
            '.' => Step::Take(self.inverse(Set::default())),
            '[' => Step::Take(self.bracket()?),
            '\\' => self.escape()?,
            _ => literal(code),
        }])
    }

    fn inverse(&self, mut set: Set) -> Set {
        if self.options & option::LINES != 0 {
            set.ranges.push(('\n'.into(), '\n'.into()));
        }
        Set { inverted: true, ..set }
    }

    fn escape(&mut self) -> Option<Step> {
        let class =
            |class: Class, inverted| Step::Take(Set { classes: vec![class], inverted, ranges: Vec::new() });
        let code = self.next()?;
        Some(match char::from_u32(code).unwrap_or_default() {
            '1'..='9' => {
                let group = (code - u32::from('0')) as usize;
                (group < self.groups && !self.open.contains(&group)).then_some(Step::Again(group))?
            }
            sign @ ('w' | 'W') => class(is_word, sign == 'W'),
            sign @ ('s' | 'S') => class(char::is_whitespace, sign == 'S'),
            sign @ ('b' | 'B') => Step::Check(Boundary::Word(sign == 'b')),
            '<' => Step::Check(Boundary::WordStart),
            '>' => Step::Check(Boundary::WordEnd),
            '`' => Step::Check(Boundary::TextStart),
            '\'' => Step::Check(Boundary::TextEnd),
            _ => literal(code),
        })
    }

    /// What follows a `[`.
    fn bracket(&mut self) -> Option<Set> {
        let (inverted, mut set) = (self.accept(b"^"), Set::default());
        loop {
            if self.accept(b"[:") {
                set.classes.push(self.class()?);
            } else {
                let first = self.member()?;
                let last = if !self.sees(b"-]") && self.accept(b"-") { self.member()? } else { first };
                set.ranges.push((first <= last).then_some((first, last))?);
            }
            if self.accept(b"]") {
                return Some(if inverted { self.inverse(set) } else { set });
            }
        }
    }

    /// A character in brackets, which may be written `[.c.]` or `[=c=]`.
    fn member(&mut self) -> Option<u32> {
        match [b'.', b'='].into_iter().find(|&sign| self.accept(&[b'[', sign])) {
            Some(sign) => self.next().filter(|_| self.accept(&[sign, b']'])),
            None => self.next(),
        }
    }

    fn class(&mut self) -> Option<Class> {
        const CLASSES: [(&[u8], Class); 12] = [
            (b"alnum:]", char::is_alphanumeric),
            (b"alpha:]", char::is_alphabetic),
            (b"blank:]", |glyph| glyph == ' ' || glyph == '\t'),
            (b"cntrl:]", char::is_control),
            (b"digit:]", |glyph| glyph.is_ascii_digit()),
            (b"graph:]", |glyph| !glyph.is_control() && !glyph.is_whitespace()),
            (b"lower:]", char::is_lowercase),
            (b"print:]", |glyph| !glyph.is_control()),
            (b"punct:]", |glyph| glyph.is_ascii_punctuation()),
            (b"space:]", char::is_whitespace),
            (b"upper:]", char::is_uppercase),
            (b"xdigit:]", |glyph| glyph.is_ascii_hexdigit()),
        ];
        CLASSES.into_iter().find(|(name, _)| self.accept(name)).map(|(_, class)| class)
    }
}

/// The steps of a piece, repeated as often as they can be within the bounds.
fn repeated(piece: &[Step], least: usize, most: Option<usize>) -> Option<Vec<Step>> {
    let copies = most.unwrap_or(least.max(1));
    (copies * (piece.len() + 1) <= MOST_STEPS).then_some(())?;
    let (length, mut steps) = (piece.len() as isize, Vec::new());
    for copy in 0..copies {
        if copy >= least {
            steps.push(Step::Fork(1, (copies - copy) as isize * (length + 1) + isize::from(most.is_none())));
        }
        steps.extend_from_slice(piece);
    }
    if most.is_none() {
        steps.push(Step::Fork(-length, 1));
    }
    Some(steps)
}
