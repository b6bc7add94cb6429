//! The predeclared procedures for atoms, properties and graphs.

use crate::front::graal::graphs::Operator;
use knarr_runtime::Primitive;

use super::Checker;
use super::expressions::{convert, transfer};
use super::scope::Binding;
use super::standard::Call;
use crate::front::graal::library::{graphs, properties, sets};
use crate::front::graal::program::{Node, Op};
use crate::front::graal::syntax::spells;
use crate::front::graal::syntax::tree::{Expression, Form, Infix, Name};
use crate::front::graal::types::{ALPHA, BOOLEAN, SET, Simple, Type};
use crate::front::graal::{Checked, Error};

fn name_in<'a>(actual: &'a Expression, wanted: &str) -> Checked<&'a Name> {
    if let Form::Name(name) = &actual.form {
        Ok(name)
    } else {
        Err(Error::new(actual.at, format!("expected the name of {wanted}")))
    }
}

/// The two sides of `x - y`, or else the one expression.
fn ends(actual: &Expression) -> &[Expression] {
    if let Form::Binary(Infix::Minus, ends) = &actual.form { &ends[..] } else { std::slice::from_ref(actual) }
}

impl Checker<'_> {
    /// `None` if the procedure is not one of these.
    pub(super) fn on_graphs(&mut self, call: Call<'_>) -> Option<Checked<Node>> {
        Some(match call.name {
            "create" => self.create(call),
            "check" => self.check_property(call),
            "erase" => self.erase(call),
            "delete" => {
                self.values(call, [SET]).map(|set| Node::statement(Op::Edit(&sets::DELETE), set, call.at))
            }
            "nodes" => self.whole(call, &graphs::NODES),
            "arcs" => self.whole(call, &graphs::ARCS),
            "assign" => self.assign_to_graph(call),
            "detach" => self.detach(call),
            "readgraph" => self.graph_file(call, &graphs::READ),
            "writegraph" => self.graph_file(call, &graphs::WRITE),
            "writedot" => self.graph_file(call, &graphs::WRITE_DOT),
            name => self.image(call, Operator::at(Operator::NAMES.iter().position(|known| *known == name)?)),
        })
    }

    fn graph(&self, actual: &Expression) -> Checked<Node> {
        let name = name_in(actual, "a graph")?;
        match self.scope.find(name)? {
            Binding::Graph(graph) => Ok(self.variable(graph, actual.at)),
            other => other.misused(name, "a graph"),
        }
    }

    fn property_value(&self, name: &Name) -> Checked<Node> {
        Ok(self.variable(self.property(name)?.0, name.at))
    }

    fn create(&mut self, call: Call<'_>) -> Checked<Node> {
        if call.actuals.is_empty() {
            return Ok(Node::new(Op::Atom(&sets::CREATE), [Node::integer(0, call.at)], SET, call.at));
        }
        let mut parts = Vec::new();
        for actual in call.actuals {
            let Form::Labelled(name, value) = &actual.form else {
                return Err(Error::new(actual.at, "expected a property and its value, as in `create(p: v)`"));
            };
            let (property, seen) = self.property(name)?;
            let stored = if let Type::Property(stored) = self.type_of(property) { stored } else { seen };
            let value = transfer(self.expression(value)?, Type::Simple(seen))?;
            parts.extend([self.variable(property, name.at), convert(value, Type::Simple(stored))]);
        }
        self.remark(call.at, "`create` finds its atom through a hash index on these properties");
        Ok(Node::new(Op::Store(&properties::FIND_OR_CREATE), parts, SET, call.at))
    }

    fn check_property(&mut self, call: Call<'_>) -> Checked<Node> {
        let [Expression { form: Form::Property(name, set), .. }] = call.exactly()? else {
            return Err(Error::new(call.actuals[0].at, "expected a property variable, as in `check(p.(x))`"));
        };
        Ok(Node::primitive(
            &properties::CHECK,
            [self.property_value(name)?, self.value_as(set, SET)?],
            BOOLEAN,
            call.at,
        ))
    }

    fn erase(&mut self, call: Call<'_>) -> Checked<Node> {
        let (primitive, property, sets) = match call.actuals {
            [property] => (&properties::ERASE_ALL, property, None),
            [property, set] => (&properties::ERASE, property, Some(set)),
            _ => return call.wrong_count("1 or 2"),
        };
        let property = self.property_value(name_in(property, "a property")?)?;
        Ok(Node::primitive(primitive, self.with_sets(property, sets)?, Type::Void, call.at))
    }

    fn with_sets<'a>(
        &mut self,
        first: Node,
        sets: impl IntoIterator<Item = &'a Expression>,
    ) -> Checked<Vec<Node>> {
        [Ok(first)].into_iter().chain(sets.into_iter().map(|set| self.value_as(set, SET))).collect()
    }

    fn whole(&mut self, call: Call<'_>, primitive: &'static Primitive) -> Checked<Node> {
        Ok(Node::new(Op::Many(primitive), [self.graph(&call.exactly::<1>()?[0])?], SET, call.at))
    }

    fn image(&mut self, call: Call<'_>, operator: Operator) -> Checked<Node> {
        let [graph, set] = call.exactly()?;
        Ok(Node::new(Op::Image(operator), [self.graph(graph)?, self.value_as(set, SET)?], SET, call.at))
    }

    fn assign_to_graph(&mut self, call: Call<'_>) -> Checked<Node> {
        let [graph, what] = call.exactly()?;
        let (nodes, arc) = match &what.form {
            Form::To(parts) if ends(&parts[0]).len() == 2 => (ends(&parts[0]), Some(&parts[1])),
            Form::To(parts) => {
                return Err(Error::new(parts[0].at, "expected the two ends of the arc, as in `x - y to a`"));
            }
            _ => (ends(what), None),
        };
        let parts = self.with_sets(self.graph(graph)?, nodes.iter().chain(arc))?;
        Ok(Node::statement(Op::Edit(&graphs::ASSIGN), parts, call.at))
    }

    fn detach(&mut self, call: Call<'_>) -> Checked<Node> {
        let ([graph] | [graph, _]) = call.actuals else { return call.wrong_count("1 or 2") };
        let parts = self.with_sets(self.graph(graph)?, call.actuals[1..].iter().flat_map(ends))?;
        Ok(Node::statement(Op::Edit(&graphs::DETACH), parts, call.at))
    }

    fn graph_file(&mut self, call: Call<'_>, primitive: &'static Primitive) -> Checked<Node> {
        let [graph, file, options @ ..] = call.actuals else { return call.wrong_count("at least 2") };
        let mut parts = vec![self.graph(graph)?, self.value_as(file, ALPHA)?];
        let keys = &["name", "weight", "header"][..if call.name == "readgraph" { 3 } else { 2 }];
        let mut given = [const { None }; 3];
        for option in options {
            let known = match &option.form {
                Form::Labelled(key, value) => {
                    keys.iter().position(|known| spells(&key.text, known)).map(|position| (position, value))
                }
                _ => None,
            };
            let Some((position, value)) = known.filter(|&(position, _)| given[position].is_none()) else {
                return Err(Error::new(
                    option.at,
                    format!("expected at most one each of `{}: ...`", keys.join(": ...`, `")),
                ));
            };
            given[position] = Some(match position {
                0 => self.label_property(value, Simple::Alpha)?,
                1 => self.label_property(value, Simple::Real)?,
                _ => self.value_as(value, BOOLEAN)?,
            });
        }
        parts.extend(given.map(|option| option.unwrap_or_else(|| Node::integer(0, call.at))));
        Ok(Node::statement(Op::Edit(primitive), parts, call.at))
    }

    /// A property of integers, or of this other type.
    fn label_property(&self, actual: &Expression, item: Simple) -> Checked<Node> {
        match self.property_value(name_in(actual, "a property")?)? {
            property if [item, Simple::Integer].map(Type::Property).contains(&property.ty) => Ok(property),
            other => super::mismatch(format!("{} or an integer property", Type::Property(item)), &other),
        }
    }
}
