//! What operators apply to: numbers, names, calls, colour paths and the bracketed forms.

use std::rc::Rc;

use super::expressions::{ANY, EXPONENT, NEGATED, SCALED, SUM, actual, counted, node, of_type};
use super::names::Meaning;
use super::scanner::{Class, Token};
use super::tree::Type::{Col, Diag, Int, Relation, Vert};
use super::tree::{Expr, Kind, Operator, Role, Specification, Type, Variable};
use super::{Checked, Parser, fault, fault_with_help};
use crate::front::common::Grammar;
use crate::source::Span;

fn is_letter(token: Token) -> bool {
    token.class == Class::Name && matches!(token.text.as_bytes(), [b'a'..=b'z'])
}

fn position_of(letter: char, diagram: &Variable, span: &Span) -> Checked<usize> {
    let missing = || fault(format!("`{}` has no colour `{letter}`", diagram.name), span);
    diagram.spec.letters.find(letter).map_or_else(missing, Ok)
}

fn with_colours(diagram: Expr, positions: Vec<usize>, span: Span) -> Checked<Expr> {
    let ty = Diag(positions.len());
    node(Kind::Colours(positions), vec![diagram], ty, span)
}

/// An expression as a target or a parameter of this type takes it. `name` is that target's.
pub(super) fn passed(source: Expr, wanted: Type, name: &str) -> Checked<Expr> {
    let span = source.span.clone();
    match (source.ty, wanted) {
        (given, _) if given == wanted => Ok(source),
        (Diag(_), Diag(0)) => with_colours(source, Vec::new(), span),
        (Diag(given), Diag(wanted)) => {
            let message = format!("`{name}` takes {} here, but this has {given}", counted(wanted, "colour"));
            if given > 0 {
                return fault(message, &span);
            }
            fault_with_help(message, &span, "a bare name has no colours: write `'ab'-D`")
        }
        (given, _) => fault(format!("`{name}` takes {wanted} here, but this is {given}"), &span),
    }
}

impl Parser<'_> {
    pub(super) fn operand(&mut self) -> Checked<Expr> {
        let token = *self.tokens.peek();
        match token.class {
            Class::Name if self.starts_path() => return self.path(),
            Class::Name => return self.named(),
            Class::Letters => return self.coloured(),
            _ => {}
        }
        let (kind, operands, ty) = match token.text {
            digits if token.class == Class::Number => {
                let Ok(number) = digits.parse() else {
                    return fault("this number does not fit in 64 bits", &self.span_of(token));
                };
                self.tokens.take();
                (Kind::Number(number), Vec::new(), Int)
            }
            "true" | "false" => (Kind::Truth(self.tokens.take().text == "true"), Vec::new(), Relation),
            _ if self.tokens.accept("-") => (Kind::Negate, vec![self.right_operand(NEGATED, Int)?], Int),
            _ if self.tokens.accept("(") => return self.parenthesised(token.start),
            _ if self.tokens.accept("|") => {
                let inner = self.expression()?;
                self.expect("|")?;
                if self.scope.in_operator() {
                    return Ok(inner);
                }
                let ty = inner.ty;
                (Kind::Evaluate, vec![inner], ty)
            }
            _ if self.tokens.accept("<") => {
                let left = self.typed(Vert)?;
                self.expect(",")?;
                let right = of_type(self.open_ended(SUM)?, Vert)?;
                self.expect(">")?;
                (Kind::InnerProduct, vec![left, right], Int)
            }
            _ if self.tokens.accept("[") => {
                let entries = self.commas(Self::entry)?;
                self.expect("]")?;
                (Kind::List, entries, Vert)
            }
            _ if self.tokens.accept("{") => return self.braced(token.start),
            _ if self.tokens.accept("rot") => (Kind::Rotate, self.three(token, [Vert, Int, Vert])?, Vert),
            _ if self.tokens.accept("ref") => (Kind::Reflect, self.three(token, [Vert; 3])?, Vert),
            _ => return Err(self.unexpected("an expression")),
        };
        node(kind, operands, ty, self.since(token.start))
    }

    fn three(&mut self, name: Token, types: [Type; 3]) -> Checked<Vec<Expr>> {
        let arguments = self.arguments(Self::expression)?;
        if arguments.len() != 3 {
            let message = format!("`{}` takes 3 arguments, not {}", name.text, arguments.len());
            return fault(message, &self.since(name.start));
        }
        arguments.into_iter().zip(types).map(|(argument, ty)| of_type(argument, ty)).collect()
    }

    fn parenthesised(&mut self, start: usize) -> Checked<Expr> {
        let inner = self.open_ended(ANY)?;
        if inner.ty != Int || !self.tokens.accept("/") {
            self.refuse_stray_sign(&inner)?;
            return self.expect(")").map(|()| inner);
        }
        let divisor = self.typed(Int)?;
        self.expect(")")?;
        if !self.tokens.accept(".") {
            return Err(self.unexpected("`.` and a vert for the fraction to scale"));
        }
        let point = self.right_operand(SCALED, Vert)?;
        node(Kind::Scale, vec![inner, divisor, point], Vert, self.since(start))
    }

    /// An integer or a range, in a list.
    pub(super) fn entry(&mut self) -> Checked<Expr> {
        let start = self.tokens.peek().start;
        let first = self.expression()?;
        self.rest_of_entry(first, start)
    }

    fn rest_of_entry(&mut self, first: Expr, start: usize) -> Checked<Expr> {
        let first = of_type(first, Int)?;
        if !self.tokens.accept("to") {
            return Ok(first);
        }
        let bounds = vec![actual(first)?, actual(self.typed(Int)?)?];
        node(Kind::Range, bounds, Vert, self.since(start))
    }

    fn braced(&mut self, start: usize) -> Checked<Expr> {
        let first = self.expression()?;
        if first.ty == Vert {
            self.expect("}")?;
            return node(Kind::Permutation, vec![first], Col, self.since(start));
        }
        let (mut entries, mut closed) = (vec![self.rest_of_entry(first, start + 1)?], true);
        while closed && self.tokens.accept(",") {
            closed = !self.tokens.accept("?");
            entries.extend(closed.then(|| self.entry()).transpose()?);
        }
        self.expect("}")?;
        let list = node(Kind::List, entries, Vert, self.since(start))?;
        node(Kind::Cycle { closed }, vec![list], Col, self.since(start))
    }

    /// A variable, with all its colours, or a call.
    fn name_or_call(&mut self) -> Checked<Expr> {
        if self.tokens.peek().class != Class::Name {
            return Err(self.unexpected("a name"));
        }
        let token = self.tokens.take();
        let span = self.span_of(token);
        match self.scope.look_up(token.text, &span)? {
            Meaning::Operator(operator) => self.call(operator, token.start),
            Meaning::Variable(variable) if variable.role == Role::Result && self.tokens.sees("(") => {
                fault(format!("`{}` cannot call itself", variable.name), &span)
            }
            Meaning::Variable(variable) => {
                let ty = variable.spec.ty;
                node(Kind::Variable(variable), Vec::new(), ty, span)
            }
        }
    }

    fn named(&mut self) -> Checked<Expr> {
        let named = self.name_or_call()?;
        if named.variable().is_none()
            || !named.ty.is_like(Diag(0))
            || self.tokens.sees("!")
            || self.tokens.sees("#")
        {
            return Ok(named);
        }
        self.refuse_whole_diagram(&named)?;
        let span = named.span.clone();
        with_colours(named, Vec::new(), span)
    }

    /// An argument of `print` or `display`, where a diagram's bare name has all its colours.
    pub(super) fn shown(&mut self) -> Checked<Expr> {
        let is_name = self.tokens.peek().class == Class::Name
            && matches!(self.tokens.ahead(1).text, "," | ")" | ";" | "");
        let shown = self.expression()?;
        match shown.kind {
            Kind::Colours(_) if is_name => {
                let all = (0..shown.operands[0].ty.colours()).collect();
                with_colours(shown.operands.into_iter().next().expect("it has its diagram"), all, shown.span)
            }
            _ => Ok(shown),
        }
    }

    fn refuse_whole_diagram(&self, diagram: &Expr) -> Checked<()> {
        let Some(variable) = diagram.variable().filter(|_| self.scope.in_operator()) else { return Ok(()) };
        let name = &variable.name;
        let message = format!("an operator cannot use the diagram `{name}` as a whole");
        fault_with_help(
            message,
            &diagram.span,
            format!("use its parts: `{name}!I`, `a_{name}` and `{name}#`"),
        )
    }

    /// `'ab'-D`.
    fn coloured(&mut self) -> Checked<Expr> {
        let start = self.tokens.peek().start;
        let letters = self.colour_list()?.unwrap_or_default();
        let diagram = of_type(self.name_or_call()?, Diag(0))?;
        self.refuse_whole_diagram(&diagram)?;
        let (owner, span) = (diagram.owner().expect("it is a name or a call"), self.since(start));
        let positions =
            letters.chars().map(|letter| position_of(letter, owner, &span)).collect::<Checked<_>>()?;
        with_colours(diagram, positions, span)
    }

    fn call(&mut self, operator: Rc<Operator>, start: usize) -> Checked<Expr> {
        let name = &operator.result.name;
        if !self.tokens.sees("(") {
            return fault(
                format!("`{name}` is an operator, and needs arguments in parentheses"),
                &self.since(start),
            );
        }
        let (arguments, count) = (self.arguments(Self::expression)?, operator.parameters.len());
        if arguments.len() != count {
            let message = format!("`{name}` takes {}, not {}", counted(count, "argument"), arguments.len());
            return fault(message, &self.since(start));
        }
        let mut specs: Vec<(usize, &Specification)> =
            operator.parameters.iter().map(|(parameter, position)| (*position, &*parameter.spec)).collect();
        specs.sort_unstable_by_key(|&(position, _)| position);
        let pass = |(argument, (_, spec)): (Expr, (usize, &Specification))| passed(argument, spec.ty, name);
        let arguments = arguments.into_iter().zip(specs).map(pass).collect::<Checked<_>>()?;
        let ty = operator.result.spec.ty;
        node(Kind::Call(operator), arguments, ty, self.since(start))
    }

    fn starts_path(&self) -> bool {
        let (first, second) = (*self.tokens.peek(), self.tokens.ahead(1).text);
        is_letter(first)
            && (second == "_" || (matches!(second, "." | "~" | "@") && !self.scope.sees(first.text)))
    }

    /// `a~.b@2.a_D`: each letter with its own inverse and power, and then the diagram of them all.
    fn path(&mut self) -> Checked<Expr> {
        let (first, mut steps) = (*self.tokens.peek(), Vec::new());
        let diagram = loop {
            let letter = self.tokens.take();
            let diagram = self.tokens.accept("_").then(|| self.name_or_call()).transpose()?;
            let inverted = self.tokens.accept("~");
            let power = self.tokens.accept("@").then(|| self.right_operand(EXPONENT, Int)).transpose()?;
            steps.push((letter, inverted, power));
            if let Some(diagram) = diagram {
                break of_type(diagram, Diag(0))?;
            }
            if !(self.tokens.accept(".") && is_letter(*self.tokens.peek())) {
                let span = self.span_of(first);
                return self
                    .scope
                    .look_up(first.text, &span)
                    .and_then(|_| self.scope.unknown(first.text, &span));
            }
        };
        let Some(variable) = diagram.variable() else {
            return fault("`_` applies only to the name of a diagram", &diagram.span);
        };
        let (span, mut path) = (self.since(first.start), None);
        for (letter, inverted, power) in steps {
            let position = position_of(letter.text.as_bytes()[0].into(), variable, &self.span_of(letter))?;
            let name = node(diagram.kind.clone(), Vec::new(), diagram.ty, diagram.span.clone())?;
            let mut step = node(Kind::Colour(position), vec![name], Col, span.clone())?;
            if inverted {
                step = node(Kind::Inverse, vec![step], Col, span.clone())?;
            }
            if let Some(power) = power {
                step = node(Kind::Power, vec![step, power], Col, span.clone())?;
            }
            if let Some(before) = path {
                step = node(Kind::Compose, vec![before, step], Col, span.clone())?;
            }
            path = Some(step);
        }
        Ok(path.expect("a path has a step"))
    }
}
