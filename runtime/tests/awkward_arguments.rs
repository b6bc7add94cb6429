//! Every pure primitive, on awkward arguments, gives a well-formed value or a fault. It gives the
//! same one however the arguments are stored or shared, and leaves shared ones as they were.

use knarr_runtime::index::{self, Form};
use knarr_runtime::primitives::{Effect, GROUPS, Run};
use knarr_runtime::value::IBig;
use knarr_runtime::{Buffer, Host, Items, Outcome, Primitive, Stop, Storage, Tag, Value, limits};

fn list<const N: usize>(mut items: [Value; N]) -> Value {
    Value::list_taking(&mut items)
}

fn integers(items: &[i64]) -> Value {
    Value::list_of(items)
}

fn arguments() -> Vec<Value> {
    let huge = || Value::big(IBig::from(-10).pow(25));
    let fraction = |above: i64, below: i64| {
        Value::rational(knarr_runtime::Rational::new(above.into(), below.into()).unwrap())
    };
    let mut all: Vec<Value> = [0, 1, -1, 2, 70, i64::MAX, i64::MIN].map(Value::int).into();
    all.extend([0.0, -2.5, f64::INFINITY, f64::NAN].map(Value::real));
    all.extend([
        Value::bool(true),
        huge(),
        fraction(-7, 2),
        list([fraction(1, 3), Value::int(0), Value::bool(true), fraction(2, 1)]).with_shape(&[2, 2]),
        Value::char(0),
        Value::char(0x1F6A2),
        Value::phrase(""),
        Value::fault("?noexpr"),
        Value::null(),
        Value::string("").with_shape(&[0, 3]),
        integers(&[]).with_shape(&[2, 0, 2]),
        Value::string("a b"),
        Value::string("12.5").with_shape(&[2, 2]),
        Value::list_of(&[true, false, true]),
        (0..200).map(|at| Value::bool(at % 3 == 0)).collect(),
        (0..200).map(|at| Value::int(at * at % 101 - 3)).collect::<Value>().with_shape(&[10, 20]),
        integers(&[1]),
        integers(&[1, 0]),
        integers(&[-3, 25]),
        integers(&[i64::MAX, i64::MAX, 0]),
        integers(&[2, 0, 1, 127, -128, 5]).with_shape(&[1, 2, 3]),
        Value::list_of(&[1.5, -0.0, 3.0, 1e308]).with_shape(&[2, 2]),
        list([Value::int(1), huge()]),
        list([Value::int(1), Value::fault("?noexpr")]),
        list([Value::real(1.0), Value::char(97), Value::int(2)]),
        list([Value::null()]).with_shape(&[]),
        list([integers(&[0, 1]), integers(&[1, 1])]),
        list([Value::null(), list([Value::string("x"), Value::bool(false)]), Value::int(0)]),
    ]);
    all
}

/// An equal value that shares nothing. With `other_storage` it is stored the other way wherever there is one.
fn rebuilt(value: &Value, other_storage: bool) -> Value {
    let list = match value.items() {
        _ if value.is_atom() => return value.clone(),
        _ if other_storage && value.is_empty() => Value::empty_list(Storage::Real, 0),
        Items::Int(items) if other_storage && items.iter().all(|&item| i8::try_from(item).is_ok()) => {
            items.iter().map(|&item| item as i8).collect::<Buffer<i8>>().into_list()
        }
        Items::Latin(items) if other_storage => {
            items.iter().map(|&item| u32::from(item)).collect::<Buffer<u32>>().into_list()
        }
        _ => value.iter().map(|item| rebuilt(&item, other_storage)).collect(),
    };
    list.with_shape(value.shape())
}

fn is_well_formed(value: &Value) -> bool {
    let Some(items) = value.as_slice::<Value>().filter(|_| !value.is_atom()) else {
        return value.is_atom() || value.valence() > 0;
    };
    let could_be_flat = items
        .first()
        .is_some_and(|first| first.tag() <= Tag::Char && items.iter().all(|item| item.tag() == first.tag()));
    let holds_an_atom = value.valence() == 0 && items[0].is_atom();
    !could_be_flat && !holds_an_atom && items.iter().all(is_well_formed)
}

/// The value, or nothing if it would be too large. Anything else that stops the work is a failure.
fn outcome(name: &str, argument: &Value, work: impl FnOnce() -> Outcome) -> Option<Value> {
    match limits::contain(work).map_err(|stop| *stop) {
        Ok(value) => {
            assert!(is_well_formed(&value), "{name} {argument:?} gave the ill-formed {value:?}");
            Some(value)
        }
        Err(Stop::Error(message)) if !message.contains("internal") => None,
        Err(stop) => panic!("{name} {argument:?} stopped with {stop:?}"),
    }
}

fn check(name: &str, argument: &Value, run: impl Fn(Value) -> Outcome) -> Option<Value> {
    limits::set_memory_limit(200 << 20);
    let before = rebuilt(argument, false);
    let shared = outcome(name, argument, || run(argument.clone()));
    assert_eq!(*argument, before, "{name} changed a shared argument");
    for other_storage in [false, true] {
        let owned = outcome(name, argument, || run(rebuilt(argument, other_storage)));
        assert_eq!(shared, owned, "{name} {argument:?}, owned, with other storage: {other_storage}");
    }
    shared
}

fn pairs() -> impl Iterator<Item = Value> {
    arguments()
        .into_iter()
        .flat_map(|left| arguments().into_iter().map(move |right| Value::pair(left.clone(), right)))
}

fn primitives(effect: Effect) -> impl Iterator<Item = &'static Primitive> {
    GROUPS.iter().flat_map(|group| group.primitives).filter(move |primitive| primitive.effect == effect)
}

#[test]
fn operations_take_any_argument() {
    for primitive in
        primitives(Effect::Pure).filter(|primitive| matches!(primitive.run, Run::Unary(_) | Run::Binary(..)))
    {
        let name = primitive.name();
        arguments()
            .iter()
            .for_each(|argument| drop(check(name, argument, |whole| Ok(primitive.call(whole)))));
        for pair in pairs() {
            let whole = check(name, &pair, |whole| Ok(primitive.call(whole)));
            let in_parts = check(name, &pair, |pair| {
                let (left, right) = pair.into_pair().unwrap();
                Ok(primitive.call_pair(left, right))
            });
            assert_eq!(whole, in_parts, "{name} {pair:?}, whole and in parts");
        }
    }
}

#[test]
fn indexing_takes_any_address() {
    for form in [Form::At, Form::Path, Form::All, Form::Slice] {
        for pair in pairs() {
            check("select", &pair, |pair| Ok(index::select(form, &pair.item(0), &pair.item(1))));
            for part in [Value::int(1000), Value::char(97), integers(&[7, 8]), Value::null()] {
                check("update", &pair, |pair| {
                    let (mut array, address) = pair.into_pair().unwrap();
                    let fault = index::update(form, &mut array, &address, part.clone()).err();
                    Ok(Value::pair(array, fault.unwrap_or_default()))
                });
            }
        }
    }
}

/// A machine whose closures are primitives, which it may or may not admit.
struct Machine {
    admits: bool,
}

impl Host for Machine {
    fn apply(&self, operation: &Value, argument: Value) -> Outcome {
        Ok(operation.as_object::<&Primitive>().unwrap().call(argument))
    }

    fn primitive_of(&self, operation: &Value) -> Option<&'static Primitive> {
        operation.as_object::<&Primitive>().copied().filter(|_| self.admits)
    }
}

fn transformed(transformer: &Primitive, operation: &str, admits: bool, array: Value) -> Outcome {
    let Run::Hosted(run) = transformer.run else { panic!("{} is not hosted", transformer.name()) };
    let operation = primitives(Effect::Pure).find(|primitive| primitive.names.contains(&operation)).unwrap();
    let mut arguments = vec![Value::object(operation); transformer.operations];
    arguments.push(array);
    run(&Machine { admits }, &mut arguments)
}

#[test]
fn transformers_take_any_argument() {
    // A recursion with one operation in every place need not end.
    for transformer in primitives(Effect::Applies).filter(|transformer| transformer.operations <= 3) {
        for operation in ["+", "max", "link", "first", "<="] {
            for argument in arguments().into_iter().chain(pairs().step_by(3)) {
                check(transformer.name(), &argument, |array| {
                    transformed(transformer, operation, true, array)
                });
            }
        }
    }
}

#[test]
fn loops_over_rows_and_columns_give_the_bits_of_the_general_way() {
    let kinds: [fn(i64) -> Value; 4] = [
        |at| Value::real(1.0 + ((at * at % 1009) - 500) as f64 / 7919.0),
        |at| Value::int(at * at % 7 - 3),
        |at| Value::int(i64::MAX / 2 - at % 5),
        |at| Value::bool(at * at % 11 < 9),
    ];
    for name in ["byrows", "bycols"] {
        let transformer = primitives(Effect::Applies).find(|transformer| transformer.name() == name).unwrap();
        for shape in [[1, 1], [5, 3], [40, 70], [2500, 3], [2, 2500]] {
            for item in kinds {
                let table = (0..(shape[0] * shape[1]) as i64).map(item).collect::<Value>().with_shape(&shape);
                for operation in ["+", "*", "max", "min", "and", "or", "xor"] {
                    let by = |admits| {
                        check(name, &table, |table| transformed(transformer, operation, admits, table))
                    };
                    assert!(by(true) == by(false), "{name} {operation} on {shape:?} of {:?}", table.item(0));
                }
            }
        }
    }
}
