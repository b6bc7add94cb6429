//! Declarations, and the headings of procedures.

use super::parser::Parser;
use super::scanner::Kind;
use super::tree::{Body, Declaration, Formal, Name, Procedure, Sort};
use crate::front::common::Grammar;
use crate::front::graal::types::Simple;
use crate::front::graal::{Checked, Error};

const TYPES: [(&str, Simple); 6] = [
    ("integer", Simple::Integer),
    ("real", Simple::Real),
    ("boolean", Simple::Boolean),
    ("set", Simple::Set),
    ("alpha", Simple::Alpha),
    ("string", Simple::Alpha),
];

impl Parser<'_> {
    /// A word that is not reserved starts a declaration only if more of one follows.
    fn sees_declarator(&self, word: &str) -> bool {
        self.tokens.sees(word)
            && (!self.is_name(0)
                || self.is_name(1)
                || matches!(self.tokens.ahead(1).kind, Kind::Symbol("array" | "procedure")))
    }

    fn eat_declarator(&mut self, word: &str) -> bool {
        self.sees_declarator(word) && self.tokens.accept(word)
    }

    pub(super) fn sees_declaration(&self) -> bool {
        let words = ["own", "array", "procedure", "switch", "label", "list", "property", "graph"];
        words.into_iter().chain(TYPES.map(|(word, _)| word)).any(|word| self.sees_declarator(word))
    }

    fn sort(&mut self) -> Checked<Sort> {
        let ty = TYPES.into_iter().find(|(word, _)| self.eat_declarator(word)).map(|(_, ty)| ty);
        let item = ty.unwrap_or(Simple::Real);
        let typed = [
            ("array", Sort::Array(item)),
            ("list", Sort::List(item)),
            ("property", Sort::Property(item)),
            ("procedure", Sort::Procedure(ty)),
        ];
        let untyped = [("graph", Sort::Graph), ("label", Sort::Label), ("switch", Sort::Switch)];
        let mut sorts = typed.into_iter().chain(untyped.into_iter().filter(|_| ty.is_none()));
        let sort = sorts.find(|(word, _)| self.eat_declarator(word)).map(|(_, sort)| sort);
        sort.or(ty.map(Sort::Simple)).map_or_else(|| Err(self.unexpected("a type")), Ok)
    }

    pub(super) fn declaration(&mut self, declarations: &mut Vec<Declaration>) -> Checked<()> {
        let (start, own) = (self.here(), self.tokens.accept("own"));
        match self.sort()? {
            Sort::Procedure(_) | Sort::Switch if own => {
                return Err(Error::new(start, "only variables can be `own`"));
            }
            Sort::Label => {
                return Err(Error::new(
                    start,
                    "`label` only specifies parameters: labels need no declaration",
                ));
            }
            Sort::Procedure(result) => declarations.push(Declaration::Procedure(self.procedure(result)?)),
            Sort::Switch => {
                let name = self.name()?;
                self.expect(":=")?;
                let index = Name { text: "[index]".into(), ..name.clone() };
                let formals =
                    vec![Formal { name: index, by_value: true, sort: Some(Sort::Simple(Simple::Integer)) }];
                let body = Body::Switch(self.commas(Self::expression)?);
                declarations.push(Declaration::Procedure(Procedure { name, formals, body }));
            }
            Sort::Array(item) => declarations.append(&mut self.commas(|this| {
                let names = this.commas(Self::name)?;
                this.expect("[")?;
                let bounds = this.commas(|this| Ok([this.expression_before(":")?, this.expression()?]))?;
                this.expect("]").map(|()| Declaration::Arrays { own, item, names, bounds })
            })?),
            Sort::Graph => declarations.append(&mut self.commas(|this| {
                let name = this.name()?;
                this.expect("[")?;
                Ok(Declaration::Graph { own, name, module: this.expression_before("]")? })
            })?),
            sort => declarations.push(Declaration::Variables { own, sort, names: self.commas(Self::name)? }),
        }
        Ok(())
    }

    fn procedure(&mut self, result: Option<Simple>) -> Checked<Procedure> {
        let name = self.name()?;
        let names = if self.tokens.accept("(") && !self.tokens.accept(")") {
            self.parameters(Self::name)?
        } else {
            Vec::new()
        };
        self.expect(";")?;
        let mut formals: Vec<Formal> = Vec::new();
        for name in names {
            if formals.iter().any(|formal| formal.name.text == name.text) {
                return Err(Error::new(name.at, format!("there are two parameters called `{}`", name.text)));
            }
            formals.push(Formal { name, by_value: false, sort: None });
        }
        while self.tokens.sees("value") || self.sees_declaration() {
            let sort = if self.tokens.accept("value") { None } else { Some(self.sort()?) };
            for mentioned in self.commas(Self::name)? {
                let complaint = match formals.iter_mut().find(|formal| formal.name.text == mentioned.text) {
                    None => format!("is not a parameter of `{}`", name.text),
                    Some(formal) if sort.and(formal.sort).is_some() => "is specified twice".into(),
                    Some(formal) => {
                        (formal.sort, formal.by_value) =
                            (sort.or(formal.sort), formal.by_value || sort.is_none());
                        if !(formal.by_value
                            && matches!(formal.sort, Some(Sort::Procedure(_) | Sort::Switch)))
                        {
                            continue;
                        }
                        "cannot be called by value".into()
                    }
                };
                return Err(Error::new(mentioned.at, format!("`{}` {complaint}", mentioned.text)));
            }
            self.expect(";")?;
        }
        Ok(Procedure { name, formals, body: Body::Statement(result, self.statement()?) })
    }
}
