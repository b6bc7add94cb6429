//! The operations that collectivisors declare, and the sections of slices.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::integers::{Indices, Values};
use super::{NO_VALUE, spelled};
use crate::front::cosy::bounds::Budget;
use crate::front::cosy::error::{Elaborate, Result, broken};
use crate::front::cosy::syntax::tree::{Declaration, Dimension, Integer, Name, Program};
use crate::source::Span;

/// The subscripts of an operation, or of a slice, in which some are blank.
pub type Fields = [Option<i64>];

pub struct Array<'a> {
    pub span: &'a Span,
    shape: Shape<'a>,
}

enum Shape<'a> {
    /// The bounds of each dimension. The operations are never listed, so there may be any number.
    Bounded(Vec<[i64; 2]>),
    Listed(Listed<'a>),
}

type SectionsBySlice = HashMap<Box<Fields>, Vec<i64>>;

struct Listed<'a> {
    dimensions: &'a [Dimension],
    in_order: Vec<Rc<Fields>>,
    members: HashSet<Rc<Fields>>,
    /// For a dimension and a choice of filled fields, the sections of every such slice.
    sections: HashMap<(usize, Vec<bool>), SectionsBySlice>,
}

/// The subscripts along one dimension of a slice, in order of declaration.
pub enum Sections<'a> {
    Run(Values),
    Listed(&'a [i64]),
}

impl Sections<'_> {
    pub fn count(&self) -> usize {
        match self {
            Self::Run(values) => values.count,
            Self::Listed(subscripts) => subscripts.len(),
        }
    }

    pub fn get(&self, position: usize) -> i64 {
        match self {
            Self::Run(values) => values.get(position),
            Self::Listed(subscripts) => subscripts[position],
        }
    }
}

fn within(bounds: &[[i64; 2]], fields: &Fields) -> bool {
    fields.iter().zip(bounds).all(|(field, &[low, high])| field.is_none_or(|it| (low..=high).contains(&it)))
}

impl Array<'_> {
    pub fn has(&self, operation: &Fields) -> bool {
        match &self.shape {
            Shape::Bounded(bounds) => within(bounds, operation),
            Shape::Listed(listed) => listed.members.contains(operation),
        }
    }

    /// The dimensions whose indices this one's declared range uses.
    pub fn dependencies(&self, dimension: usize) -> &[usize] {
        match &self.shape {
            Shape::Bounded(_) => &[],
            Shape::Listed(listed) => &listed.dimensions[dimension].depends_on,
        }
    }

    pub fn sections(&mut self, slice: &Fields, dimension: usize) -> Sections<'_> {
        match &mut self.shape {
            Shape::Bounded(bounds) if within(bounds, slice) => {
                Sections::Run(Values::new(bounds[dimension][0], bounds[dimension][1], 1))
            }
            Shape::Bounded(_) => Sections::Listed(&[]),
            Shape::Listed(Listed { in_order, sections, .. }) => {
                let key = (dimension, slice.iter().map(Option::is_some).collect());
                let all =
                    sections.entry(key).or_insert_with(|| sections_of_all_like(slice, dimension, in_order));
                Sections::Listed(all.get(slice).map_or(&[], Vec::as_slice))
            }
        }
    }
}

/// One pass serves every slice that has the same fields filled.
fn sections_of_all_like(
    model: &Fields,
    dimension: usize,
    operations: &[Rc<Fields>],
) -> HashMap<Box<Fields>, Vec<i64>> {
    let (mut sections, mut seen) = (HashMap::<_, Vec<i64>>::default(), HashSet::default());
    for operation in operations {
        knarr_runtime::limits::check_stack();
        let slice: Box<Fields> =
            model.iter().zip(operation.iter()).map(|(kept, field)| kept.and(*field)).collect();
        if seen.insert((slice.clone(), operation[dimension])) {
            sections.entry(slice).or_default().extend(operation[dimension]);
        }
    }
    sections
}

/// The array of each name that has one.
pub fn declare<'a>(program: &'a Program, budget: &mut Budget) -> Result<Vec<Option<Array<'a>>>> {
    let arrays = program.names.iter().map(|_| None).collect();
    let mut collector = Collector { program, arrays, indices: Indices::default(), budget };
    program.collectivisors.iter().try_for_each(|declaration| collector.declare(declaration))?;
    Ok(collector.arrays)
}

struct Collector<'a, 'b> {
    program: &'a Program,
    arrays: Vec<Option<Array<'a>>>,
    indices: Indices,
    budget: &'b mut Budget,
}

impl<'a> Collector<'a, '_> {
    fn declare(&mut self, declaration: &'a Declaration) -> Result<()> {
        match declaration {
            Declaration::Bounded { names, bounds } => {
                for (name, span) in names {
                    let bounds =
                        bounds.iter().map(|pair| self.bounds(pair, *name, span)).collect::<Result<_>>()?;
                    self.arrays[*name] = Some(Array { span, shape: Shape::Bounded(bounds) });
                }
            }
            Declaration::Replicated { range, declarations } => {
                let values = self.indices.values(range)?;
                if values.count == 0 {
                    let array = &self.program.names[first_name(declaration)];
                    return Err(broken(
                        "Crest2",
                        &range.span,
                        format_args!("this range of `{array}` is empty"),
                    ));
                }
                self.budget.spend(values.count, &range.span)?;
                for value in values.iter() {
                    self.indices.0.push(value);
                    declarations.iter().try_for_each(|inner| self.declare(inner))?;
                    self.indices.0.pop();
                }
            }
            Declaration::Operation { name, span, dimensions } => self.list(*name, span, dimensions)?,
        }
        Ok(())
    }

    fn subscript(&self, integer: &Integer, name: Name, span: &Span) -> Result<i64> {
        self.indices.value(integer)?.ok_or_else(|| {
            broken("Crest3", span, format_args!("a subscript of `{}` has no value", self.program.names[name]))
                .with_help(NO_VALUE)
        })
    }

    fn bounds(&self, [low, high]: &[Integer; 2], name: Name, span: &Span) -> Result<[i64; 2]> {
        let (low, high) = (self.subscript(low, name, span)?, self.subscript(high, name, span)?);
        if high < low {
            let array = &self.program.names[name];
            let message = format!("the upper bound {high} of `{array}` is below its lower bound {low}");
            return Err(broken("Crest1", span, message));
        }
        Ok([low, high])
    }

    fn list(&mut self, name: Name, span: &'a Span, dimensions: &'a [Dimension]) -> Result<()> {
        self.budget.spend(dimensions.len(), span)?;
        let fields =
            dimensions.iter().map(|dimension| self.subscript(&dimension.subscript, name, span).map(Some));
        let operation: Rc<Fields> = fields.collect::<Result<_>>()?;
        let array = self.arrays[name].get_or_insert_with(|| {
            let (in_order, members, sections) = Default::default();
            Array { span, shape: Shape::Listed(Listed { dimensions, in_order, members, sections }) }
        });
        let Shape::Listed(listed) = &mut array.shape else { unreachable!("a name is declared in one place") };
        if !listed.members.insert(operation.clone()) {
            let operation = spelled(&self.program.names[name], &operation);
            return Err(broken("Crest4", span, format_args!("`{operation}` is declared twice")));
        }
        listed.in_order.push(operation);
        Ok(())
    }
}

fn first_name(declaration: &Declaration) -> Name {
    match declaration {
        Declaration::Bounded { names, .. } => names[0].0,
        Declaration::Replicated { declarations, .. } => first_name(&declarations[0]),
        Declaration::Operation { name, .. } => *name,
    }
}
