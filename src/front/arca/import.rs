//! A program for others to call: its operators and variables, with arrays in place of its values.

use crate::front::arca::cayley::{Points, UNIT, diagrams, words};
use knarr_runtime::primitives::{Native, with_native};
use knarr_runtime::{Buffer, Tag, Value, fault};

use super::session::{Failure, Session};
use super::syntax::Meaning;
use super::syntax::tree::Type;
use crate::front::{Embedded, Export, Job, Module};
use crate::ir::{Definition, Function};
use crate::source::Diagnostic;
use crate::vm::Machine;

/// An export, before its function is given to the machine.
struct Offer {
    name: String,
    parameters: Vec<(String, Type)>,
    /// None for an assignment.
    result: Option<Type>,
    function: Function,
}

pub fn import(
    machine: &Machine,
    job: Job,
    mut visit: Option<&mut dyn FnMut(Function)>,
) -> Result<Module, Box<Diagnostic>> {
    let mut session = Session::new(machine, false);
    let actions = session.compile(&job.source, false)?;
    if let Some(visit) = &mut visit {
        actions.into_iter().for_each(&mut **visit);
        offers(&mut session).into_iter().for_each(|offer| visit(offer.function));
    } else {
        session.run(actions).map_err(|failure| match failure {
            Failure::Error(diagnostic) => diagnostic,
            Failure::Interrupted => Box::new(Diagnostic::new("interrupted", None)),
        })?;
    }
    let exports = offers(&mut session).into_iter().map(|offer| export(machine, offer)).collect();
    Ok(Module { exports, files: Embedded::new() })
}

fn offers(Session { names, program, .. }: &mut Session) -> Vec<Offer> {
    let offer = |meaning| match meaning {
        Meaning::Operator(operator) => {
            let mut ordered: Vec<_> = operator.parameters.iter().collect();
            ordered.sort_unstable_by_key(|(_, position)| position);
            vec![Offer {
                name: operator.result.name.to_string(),
                parameters: ordered.iter().map(|(it, _)| (it.name.to_string(), it.spec.ty)).collect(),
                result: Some(operator.result.spec.ty),
                function: program.caller(&operator),
            }]
        }
        Meaning::Variable(variable) => {
            let (name, ty) = (variable.name.to_string(), variable.spec.ty);
            let (setter, parameters) = (format!("set_{name}"), vec![(name.clone(), ty)]);
            vec![
                Offer { name, parameters: Vec::new(), result: Some(ty), function: program.reader(&variable) },
                Offer { name: setter, parameters, result: None, function: program.writer(&variable) },
            ]
        }
    };
    names.all().into_iter().flat_map(offer).collect()
}

fn export(machine: &Machine, Offer { name, parameters, result, function }: Offer) -> Export {
    let (definition, machine) = (Definition::new(function), machine.handle());
    let (own, names) = (name.clone(), parameters.iter().map(|(name, _)| name.clone()).collect());
    let call = move |arrays: &mut [Value]| {
        let mut arguments = Vec::new();
        for (array, (parameter, ty)) in arrays.iter().zip(&parameters) {
            let Some(argument) = inward(array, *ty) else {
                return Ok(Value::fault(format!("?{parameter} of {own} must be {}", wanted(*ty)).as_str()));
            };
            arguments.push(argument);
        }
        let value = machine.call(&definition, &mut arguments)?;
        Ok(result.map_or(fault!("?noexpr"), |ty| outward(&value, ty)))
    };
    Export { name, parameters: names, call: Box::new(call) }
}

fn wanted(ty: Type) -> String {
    match ty {
        Type::Int => "a number".into(),
        Type::Vert => "a list of numbers".into(),
        Type::Col => "a list of distinct images from 1 to its length, with 0 for none".into(),
        _ => format!("a list of a table of coordinates and then {} of its permutations", ty.colours()),
    }
}

fn integer(number: &Value) -> Option<i64> {
    number.as_int().or(number.as_bool().map(i64::from))
}

fn has_lengths(array: &Value) -> bool {
    let is_length = |number: Value| matches!(number.tag(), Tag::Real | Tag::Rational);
    array.iter().any(|item| item.iter().any(is_length))
}

/// Integers have modulus 0, unless they stand among lengths.
fn vector(numbers: impl Iterator<Item = Value>, are_lengths: bool) -> Option<Value> {
    let steps = |number: Value| {
        let steps = with_native(Native::Multiply).call_pair(number, Value::real(UNIT as f64)).as_real()?;
        (steps.abs() < i64::MAX as f64).then_some(steps.round() as i64)
    };
    let components = numbers.map(|number| if are_lengths { steps(number) } else { integer(&number) });
    Some(
        [Some(are_lengths.into())]
            .into_iter()
            .chain(components)
            .collect::<Option<Buffer<i64>>>()?
            .into_list(),
    )
}

fn colour(images: &Value) -> Option<Value> {
    let degree = (images.valence() == 1).then(|| images.tally())?;
    let (mut colour, mut reached) = (Buffer::from(&[degree as i64][..]), Buffer::filled(false, degree + 1));
    for image in images.iter() {
        let image = integer(&image)?;
        if std::mem::replace(reached.get_mut(usize::try_from(image).ok()?)?, true) && image != 0 {
            return None;
        }
        colour.push(image);
    }
    Some(colour.into_list())
}

fn inward(array: &Value, ty: Type) -> Option<Value> {
    match (ty, array.shape()) {
        (Type::Int, []) | (Type::Vert, [] | [_]) => vector(array.iter(), has_lengths(array)),
        (Type::Col, _) => colour(array),
        (Type::Diag(0), [_, _]) => Some(diagrams::assemble(points(array)?, [])),
        (Type::Diag(colours), &[parts]) if parts == colours + 1 => {
            let points = points(&array.item(0))?;
            let fits = |colour: &Value| words(colour)[0] as usize == Points::of(&points).size();
            let colours: Option<Vec<Value>> =
                array.iter().skip(1).map(|it| colour(&it).filter(fits)).collect();
            Some(diagrams::assemble(points.clone(), colours?))
        }
        _ => None,
    }
}

/// From a table with a row for each vertex, or from a list of vertices.
fn points(array: &Value) -> Option<Value> {
    let are_lengths = has_lengths(array);
    let rows: Option<Vec<Value>> = match *array.shape() {
        [0, ..] => None,
        [_] => {
            array.iter().map(|row| vector(row.iter(), are_lengths).filter(|_| row.valence() < 2)).collect()
        }
        [rows, width] => (0..rows)
            .map(|row| vector((row * width..(row + 1) * width).map(|at| array.item(at)), are_lengths))
            .collect(),
        _ => None,
    };
    Some(Points::collect(rows?.iter().map(words)))
}

/// Lengths are reals, in units. Where `among_lengths`, a plain integer is so many steps.
fn numbers(vector: &[i64], among_lengths: bool) -> impl Iterator<Item = Value> {
    let is_length = vector[0] == 1 || (vector[0] == 0 && among_lengths);
    vector[1..]
        .iter()
        .map(move |&it| if is_length { Value::real(it as f64 / UNIT as f64) } else { Value::int(it) })
}

fn outward(value: &Value, ty: Type) -> Value {
    match ty {
        Type::Int => numbers(words(value), false).collect::<Value>().item(0),
        Type::Vert => numbers(words(value), false).collect(),
        Type::Col => match words(value) {
            [0, pairs @ ..] => Value::list_of(pairs).with_shape(&[pairs.len() / 2, 2]),
            colour => Value::list_of(&colour[1..]),
        },
        _ => {
            let points = Points::of(diagrams::points(value));
            let (has_lengths, width) = (points.iter().any(|point| point[0] == 1), points.get(1).len());
            let rows = points.iter().map(|point| numbers(point, has_lengths));
            let coordinates = if points.iter().all(|point| point.len() == width) {
                rows.flatten().collect::<Value>().with_shape(&[points.size(), width - 1])
            } else {
                rows.map(Iterator::collect::<Value>).collect()
            };
            diagrams::assemble(coordinates, diagrams::colours(value).iter().map(|it| outward(it, Type::Col)))
        }
    }
}
