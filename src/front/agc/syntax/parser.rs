//! Recursive descent, with one function for each priority.

use std::rc::Rc;

use super::scanner::{Class, Token, scan};
use super::tree::{
    Comparison, Declaration, Kind, Lambda, Link, Loop, Name, Node, Operator, Search, Start, Turns, Variable,
};
use crate::front::common::{Cursor, Grammar};
use crate::source::{Diagnostic, Source, Span};

/// How deep a tree may be. Each operator of a chain such as `a + b + c` counts as a level.
const DEEPEST: usize = 5000;

/// The levels of operators that group from the left, loosest first.
const OPERATORS: [&[(&str, Operator)]; 3] = [
    &[("_", Operator::Join), ("&", Operator::JoinTexts)],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[
        ("*", Operator::Multiply),
        ("/", Operator::Divide),
        ("/%", Operator::Quotient),
        ("%", Operator::Remainder),
    ],
];

const COMPARISONS: &[(&str, Comparison)] = &[
    ("==", Comparison::Equal),
    ("!=", Comparison::Unequal),
    ("<", Comparison::Less),
    ("<=", Comparison::LessEqual),
];

const DECLARATIONS: &[(&str, Declaration)] = &[("-->", Declaration::Rule), ("@", Declaration::Signal)];
const STARTS: &[(&str, Start)] = &[("..", Start::Above), ("?", Start::Caller)];

type Parsed<T = Node> = Result<T, Box<Diagnostic>>;

/// The instructions of a whole file.
pub fn parse(source: &Rc<Source>) -> Parsed<Vec<Node>> {
    Parser::of(source)?.file()
}

/// Whether the text is wrong only in that it ends too soon.
pub fn is_unfinished(source: &Rc<Source>) -> bool {
    match Parser::of(source) {
        Ok(mut parser) => parser.file().is_err() && parser.at_end(),
        Err(error) => error.span.is_some_and(|span| span.bytes() == b"/*"),
    }
}

struct Parser {
    tokens: Cursor<Token>,
    in_function: bool,
}

impl Grammar for Parser {
    type Token = Token;
    type Error = Box<Diagnostic>;

    fn cursor(&mut self) -> &mut Cursor<Token> {
        &mut self.tokens
    }

    fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let found = match self.ahead(0) {
            Class::End => "the end of the text".into(),
            Class::Integer(_) => "a number".into(),
            Class::Text(_) => "a string".into(),
            _ => format!("`{}`", String::from_utf8_lossy(self.span().bytes())),
        };
        error(self.span(), format!("expected {wanted}, but found {found}"))
    }
}

impl Parser {
    fn of(source: &Rc<Source>) -> Parsed<Self> {
        Ok(Self { tokens: Cursor::new(scan(&Span::whole(source))?), in_function: false })
    }

    fn ahead(&self, distance: usize) -> &Class {
        &self.tokens.ahead(distance).class
    }

    fn at_end(&self) -> bool {
        matches!(self.ahead(0), Class::End)
    }

    /// Whether no expression can go on at this token.
    fn closes(&self, distance: usize) -> bool {
        matches!(self.ahead(distance), Class::End | Class::Word(";" | "," | ")" | "]" | "}"))
    }

    fn declares(&self, distance: usize) -> bool {
        DECLARATIONS.iter().any(|(word, _)| self.tokens.sees_at(distance, *word))
    }

    fn span(&self) -> Span {
        self.tokens.peek().span.clone()
    }

    fn close(&mut self, word: &str, opening: &Span) -> Parsed<()> {
        self.expect(word).map_err(|mut error| {
            error.related = Some((opening.clone(), "this is still open".into()));
            error
        })
    }

    fn name(&mut self) -> Parsed<Name> {
        let &Class::Name(name) = self.ahead(0) else { return Err(self.unexpected("a name")) };
        self.tokens.skip(1);
        Ok(name)
    }

    /// Counts a level of the tree, until the nearest [`Parser::expression`] ends.
    fn deepen(&mut self) -> Parsed<()> {
        if !self.tokens.descend(DEEPEST) {
            return Err(error(self.span(), format!("this is nested more than {DEEPEST} levels deep")));
        }
        Ok(())
    }

    fn file(&mut self) -> Parsed<Vec<Node>> {
        let instructions = self.instructions()?;
        if self.at_end() { Ok(instructions) } else { Err(error(self.span(), "this `}` closes nothing")) }
    }

    fn instructions(&mut self) -> Parsed<Vec<Node>> {
        let mut instructions = Vec::new();
        loop {
            while self.tokens.accept(";") {}
            if self.at_end() || self.tokens.sees("}") {
                return Ok(instructions);
            }
            instructions.push(self.expression()?);
            if !(self.at_end() || self.tokens.sees("}") || self.tokens.sees(";")) {
                return Err(self.lacks_separator("`;`"));
            }
        }
    }

    fn braces(&mut self) -> Parsed<Vec<Node>> {
        let opening = self.span();
        self.expect("{")?;
        let instructions = self.instructions()?;
        self.close("}", &opening).map(|()| instructions)
    }

    /// The items after an opening bracket, which has been taken.
    fn items(&mut self, closing: &str, opening: &Span) -> Parsed<Vec<Node>> {
        let items = if self.tokens.sees(closing) { Vec::new() } else { self.commas(Self::expression)? };
        self.close(closing, opening).map(|()| items)
    }

    fn boxed(&mut self) -> Parsed<Box<Node>> {
        self.expression().map(Box::new)
    }

    fn expression(&mut self) -> Parsed {
        let depth = self.tokens.depth;
        self.deepen()?;
        let left = self.logical("||")?;
        let whole = self.assignment(left);
        self.tokens.depth = depth;
        whole
    }

    /// The loosest operators, whose right side reaches as far as it can.
    fn assignment(&mut self, left: Node) -> Parsed {
        let search = self.search()?;
        let span = self.span();
        let kind = if let Some(what) = self.tokens.accept_one_of(DECLARATIONS) {
            Kind::Declare { what, left: left.into(), search, right: self.boxed()? }
        } else if let Some(constant) = self.tokens.accept_one_of(&[(":=", false), (".=", true)]) {
            match left.kind {
                Kind::Variable(_) | Kind::Member { .. } => {}
                Kind::Index { .. } if !constant => {}
                Kind::Index { .. } => return Err(error(span, "an item of a list cannot be made constant")),
                _ => return Err(error(span, "only a name, a member or an item of a list can be assigned")),
            }
            Kind::Assign { target: left.into(), value: self.boxed()?, constant }
        } else if self.tokens.accept("=>") {
            let Kind::Variable(Variable { start: Start::Here, exact: false, name }) = left.kind else {
                return Err(error(span, "the name of a property must come before `=>`"));
            };
            Kind::Property { name, value: self.boxed()? }
        } else if self.tokens.sees(">") && !self.closes(1) {
            let mut error = error(span, "AGC has no `>`");
            error.help = Some("write `b < a` for `a > b`".into());
            return Err(error);
        } else if self.tokens.accept("->") || self.tokens.accept(">") {
            Kind::Associate {
                key: left.into(),
                value: if self.closes(0) { None } else { Some(self.boxed()?) },
            }
        } else {
            return Ok(left);
        };
        Ok(Node { kind, span })
    }

    /// What stands between an operand and its `-->` or `@`, if anything does.
    fn search(&mut self) -> Parsed<Search> {
        if self.declares(1)
            && let Some(start) =
                self.tokens.accept_one_of(STARTS).or(self.tokens.accept(".").then_some(Start::Here))
        {
            return Ok(Search::From(start));
        }
        if !matches!(self.ahead(0), Class::Name(_) | Class::Word(".." | "?")) {
            return Ok(Search::From(Start::Here));
        }
        let before = self.tokens.position();
        if let Ok(context) = self.postfix()
            && self.declares(1)
            && self.tokens.accept(".")
        {
            return Ok(Search::In(context.into()));
        }
        self.tokens.seek(before);
        Err(self.lacks_separator("`;` or an operator"))
    }

    fn lacks_separator(&self, wanted: &str) -> Box<Diagnostic> {
        let mut error = self.unexpected(wanted);
        error.related = Some((self.tokens.previous().span.clone(), "after this".into()));
        error
    }

    /// A chain of `||`, or of `&&`.
    fn logical(&mut self, word: &str) -> Parsed {
        let operand = |this: &mut Self| if word == "||" { this.logical("&&") } else { this.comparison() };
        let mut left = operand(self)?;
        while let (span, true) = (self.span(), self.tokens.accept(word)) {
            self.deepen()?;
            let join = if word == "||" { Kind::Or } else { Kind::And };
            left = Node { kind: join(left.into(), operand(self)?.into()), span };
        }
        Ok(left)
    }

    fn comparison(&mut self) -> Parsed {
        let (first, span) = (self.operation(0)?, self.span());
        let mut links = Vec::new();
        while let (span, Some(comparison)) = (self.span(), self.tokens.accept_one_of(COMPARISONS)) {
            links.push(Link { comparison, span, operand: self.operation(0)? });
        }
        Ok(if links.is_empty() { first } else { Node { kind: Kind::Compare(first.into(), links), span } })
    }

    fn operation(&mut self, level: usize) -> Parsed {
        let Some(operators) = OPERATORS.get(level) else { return self.prefix() };
        let (depth, mut left) = (self.tokens.depth, self.operation(level + 1)?);
        while let (span, Some(operator)) = (self.span(), self.tokens.accept_one_of(operators)) {
            self.deepen()?;
            left =
                Node { kind: Kind::Binary(operator, left.into(), self.operation(level + 1)?.into()), span };
        }
        self.tokens.depth = depth;
        Ok(left)
    }

    fn prefix(&mut self) -> Parsed {
        type Prefix = fn(Box<Node>) -> Kind;
        const PREFIXES: &[(&str, Prefix)] = &[("!", Kind::Not), ("-", Kind::Negate), ("#", Kind::Length)];
        let span = self.span();
        let Some(prefix) = self.tokens.accept_one_of(PREFIXES) else { return self.postfix() };
        self.deepen()?;
        Ok(Node { kind: prefix(self.prefix()?.into()), span })
    }

    fn postfix(&mut self) -> Parsed {
        if matches!(self.ahead(0), Class::Word("if" | "foreach" | "while" | "load" | "use" | ":=")) {
            return self.construct();
        }
        if let Some(parameters) = self.parameters() {
            return self.function(parameters);
        }
        let mut node = self.primary()?;
        let call = |callee: Node, arguments, opening: &Span| {
            let span = if callee.name().is_some() { &callee.span } else { opening }.clone();
            Node { kind: Kind::Call { callee: callee.into(), arguments }, span }
        };
        loop {
            let span = self.span();
            node = if self.tokens.accept("(") {
                call(node, self.items(")", &span)?, &span)
            } else if self.tokens.accept("[") {
                let index = self.boxed()?;
                self.close("]", &span)?;
                Node { kind: Kind::Index { list: node.into(), index }, span }
            } else if self.tokens.sees("{") {
                let made =
                    if matches!(node.kind, Kind::Call { .. }) { node } else { call(node, Vec::new(), &span) };
                Node { kind: Kind::Reopen { context: made.into(), body: self.braces()? }, span }
            } else if self.declares(1) || !self.tokens.accept(".") {
                return Ok(node);
            } else if self.tokens.sees("{") {
                Node { kind: Kind::Reopen { context: node.into(), body: self.braces()? }, span }
            } else {
                Node { span: self.span(), kind: Kind::Member { of: node.into(), name: self.name()? } }
            };
            self.deepen()?;
        }
    }

    fn primary(&mut self) -> Parsed {
        let span = self.span();
        let kind = match self.ahead(0).clone() {
            Class::Name(_) | Class::Word("." | ".." | "?") => return self.variable(),
            Class::Word("{") => return Ok(Node { kind: Kind::Block(self.braces()?), span }),
            Class::Word("(") => return self.parenthesised(),
            Class::Word("[") => {
                self.tokens.skip(1);
                return Ok(Node { kind: Kind::List(self.items("]", &span)?), span });
            }
            Class::Integer(number) => Kind::Integer(number),
            Class::Text(text) => Kind::Text(text),
            _ => return Err(self.unexpected("an expression")),
        };
        self.tokens.skip(1);
        Ok(Node { kind, span })
    }

    fn parenthesised(&mut self) -> Parsed {
        let opening = self.span();
        self.expect("(")?;
        let inside = self.expression()?;
        self.close(")", &opening).map(|()| inside)
    }

    fn variable(&mut self) -> Parsed {
        let exact = self.tokens.accept(".");
        if exact {
            self.tokens.accept(".");
        }
        let start = self.tokens.accept_one_of(STARTS).unwrap_or(Start::Here);
        Ok(Node { span: self.span(), kind: Kind::Variable(Variable { start, exact, name: self.name()? }) })
    }

    /// The positions of the parameters, if a function starts here.
    fn parameters(&self) -> Option<Vec<usize>> {
        self.tokens.sees("(").then_some(())?;
        let (mut names, mut distance) = (Vec::new(), 1);
        while matches!(self.ahead(distance), Class::Name(_)) {
            names.push(self.tokens.position() + distance);
            distance += 1;
            if !(self.tokens.sees_at(distance, ",") && matches!(self.ahead(distance + 1), Class::Name(_))) {
                break;
            }
            distance += 1;
        }
        let reads_association = names.len() == 1 && self.closes(distance + 2);
        (self.tokens.sees_at(distance, ")") && self.tokens.sees_at(distance + 1, "->") && !reads_association)
            .then_some(names)
    }

    fn function(&mut self, positions: Vec<usize>) -> Parsed {
        let (span, mut parameters) = (self.span(), Vec::new());
        self.tokens.skip(1);
        for position in positions {
            self.tokens.seek(position);
            let (place, name) = (self.span(), self.name()?);
            if parameters.contains(&name) {
                return Err(error(place, format!("there are two parameters named `{name}`")));
            }
            parameters.push(name);
        }
        self.tokens.skip(2);
        let outside = std::mem::replace(&mut self.in_function, true);
        let body = self.expression();
        self.in_function = outside;
        let lambda = Lambda { parameters, body: body?, span: span.clone() };
        Ok(Node { kind: Kind::Function(lambda.into()), span })
    }

    /// What starts with a keyword, or with `:=`.
    fn construct(&mut self) -> Parsed {
        let span = self.span();
        let kind = if self.tokens.accept("if") {
            let (condition, then) = (self.parenthesised()?.into(), self.boxed()?);
            self.tokens.skip(usize::from(self.tokens.sees(";") && self.tokens.sees_at(1, "else")));
            Kind::If {
                condition,
                then,
                otherwise: if self.tokens.accept("else") { Some(self.boxed()?) } else { None },
            }
        } else if self.tokens.accept("load") {
            Kind::Load(self.boxed()?)
        } else if self.tokens.accept("use") {
            self.library()?
        } else if self.tokens.accept(":=") {
            if !self.in_function {
                return Err(error(span, "`:=` with nothing before it returns, but this is in no function"));
            }
            Kind::Return(self.boxed()?)
        } else {
            let turns =
                if self.tokens.accept("while") { Turns::While(self.parenthesised()?) } else { self.each()? };
            Kind::Loop(Loop { turns, body: self.expression()?, span: span.clone() }.into())
        };
        Ok(Node { kind, span })
    }

    fn library(&mut self) -> Parsed<Kind> {
        let library = match self.ahead(0) {
            Class::Name(name) => name.to_string(),
            Class::Text(text) => text.clone(),
            _ => return Err(self.unexpected("the name of a library")),
        };
        if library != "AGC" {
            return Err(error(
                self.span(),
                format!("there is no library `{library}`: the only one is `AGC`"),
            ));
        }
        self.tokens.skip(1);
        Ok(Kind::Use)
    }

    fn each(&mut self) -> Parsed<Turns> {
        self.expect("foreach")?;
        let opening = self.span();
        self.expect("(")?;
        let name = self.name()?;
        self.expect(":")?;
        let first = self.expression()?;
        let turns = if self.tokens.accept("...") {
            Turns::Range(name, first, self.expression()?)
        } else {
            Turns::Each(name, first)
        };
        self.close(")", &opening).map(|()| turns)
    }
}

fn error(span: Span, message: impl Into<String>) -> Box<Diagnostic> {
    Box::new(Diagnostic::new(message, Some(span)))
}
