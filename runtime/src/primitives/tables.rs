//! The table of operations on hash tables: Q'Nial's NTABLES extension, with the names that it predefines on top.

use super::Effect::Outside;
use super::{Group, Native, Primitive, Rule};
use crate::structure::each;
use crate::tables::{self, Key, Table};
use crate::{Storage, Value, fault, on_pair};

fn create(capacity: Value) -> Value {
    match capacity.as_int() {
        Some(capacity) => tables::create(capacity.max(0) as usize),
        None => fault!("?tcreate_arg not an integer"),
    }
}

fn set(handle: Value, entry: Value) -> Value {
    let set = |table: &mut Table| {
        let Ok((key, value)) = entry.into_pair() else { return fault!("?tset needs a key/value pair") };
        let Some(key) = Key::new(key) else { return fault!("?tset invalid key") };
        table.set(key, value.clone());
        value
    };
    tables::with(&handle, set).unwrap_or_else(|| fault!("?tset needs a valid hashtable"))
}

fn set_all(handle: &Value, entries: &Value) {
    entries.iter().for_each(|entry| drop(set(handle.clone(), entry)));
}

/// The request is a key, or a key and a default.
fn get(handle: Value, request: Value) -> Value {
    let get = |table: &mut Table| {
        let is_text = matches!(request.storage(), Storage::Latin | Storage::Char) && !request.is_empty();
        let (key, default) = match request.tally() {
            _ if is_text => (request, None),
            1 => (request.item(0), None),
            2 => (request.item(0), Some(request.item(1))),
            _ => return fault!("?tget second arg not a pair"),
        };
        let Some(key) = Key::new(key) else { return fault!("?tget invalid key") };
        table.get(&key).or(default).unwrap_or_else(|| fault!("?tget found no entry"))
    };
    tables::with(&handle, get).unwrap_or_else(|| fault!("?tget invalid table"))
}

fn remove(handle: &Value, key: Value) -> Option<bool> {
    let key = Key::new(key)?;
    tables::with(handle, |table| table.remove(&key))
}

fn delete(handle: Value, key: Value) -> Value {
    remove(&handle, key).map_or_else(|| fault!("?tdel_args"), |found| Value::int(found.into()))
}

fn set_metadata(handle: Value, metadata: Value) -> Value {
    let set = tables::with(&handle, |table| table.metadata = metadata.clone());
    set.map_or_else(|| fault!("?tSetMeta not table"), |()| metadata)
}

/// A new table of these pairs of a key and a value.
pub fn filled(entries: Value) -> Value {
    let handle = tables::create(entries.tally());
    set_all(&handle, &entries);
    handle
}

fn update(handle: Value, entry: Value) -> Value {
    set(handle, entry);
    fault!("?noexpr")
}

fn update_all(handle: Value, entries: Value) -> Value {
    set_all(&handle, &entries);
    fault!("?noexpr")
}

fn same_entries(left: Value, right: Value) -> Value {
    let entries = |handle| tables::with(handle, |table| (table.keys(), table.values()));
    Value::bool(entries(&left) == entries(&right))
}

/// Lets go of the value under a key, which is about to get another.
pub static VACATE: Primitive = on_pair!(
    &["vacate entry"],
    Outside,
    |handle, key| Value::bool(
        Key::new(key).and_then(|key| tables::with(&handle, |table| table.vacate(&key))).is_some()
    ),
    "?not a pair"
);

/// Declares an operation that asks something of a table.
macro_rules! query {
    ($names:expr, $table:ident => $answer:expr, $misuse:literal) => {
        extension(Primitive::unary($names, Outside, |handle| {
            tables::with(&handle, |$table| $answer).unwrap_or_else(|| fault!($misuse))
        }))
    };
}

/// A name from one of Q'Nial's extensions that keeps state.
pub(super) const fn extension(primitive: Primitive) -> Primitive {
    primitive.redefinable()
}

pub static GROUP: Group = Group {
    title: "Hash tables",
    primitives: &[
        extension(Primitive::unary(&["_tcreate"], Outside, create)).doc(
            "A new, empty hash table, given a guess at its size. Unlike an array, a table changes in place: \
             every copy of it is the same table. Its keys are integers, phrases and strings.",
            &[("{ T := _tcreate 8; Same := T; Same _tset \"k 5; T _tget \"k }", "5")],
        ),
        extension(Primitive::unary(&["tnew"], Outside, filled)).doc(
            "A new hash table, from pairs of a key and a value.",
            &[("tnew [\"one 1, \"two 2] _tget \"two", "2")],
        ),
        extension(on_pair!(&["_tset"], Outside, set, "?tset_args expects a pair")).native(Native::TableSet).doc(
            "`T _tset Key Value` puts an entry in a hash table, in place of any with that key, and gives the value.",
            &[("{ T := tnew [1 10]; T _tset 1 20; T _tget 1 }", "20")],
        ),
        extension(on_pair!(&["_tget"], Outside, get, "?tget expects a pair")).native(Native::TableGet).doc(
            "`T _tget Key` gives the key's value in a hash table, or a fault. `T _tget Key Default` gives the \
             default in place of the fault.",
            &[("tnew [1 10] _tget 2", "?tget found no entry"), ("tnew [1 10] _tget 2 0", "0")],
        ),
        extension(on_pair!(&["_tdel"], Outside, delete, "?tdel_args")).rule(Rule::Integer).doc(
            "`T _tdel Key` removes an entry from a hash table. It gives 1 if there was one, and else 0.",
            &[("tnew [1 10] EACHRIGHT _tdel 1 1", "1 0")],
        ),
        query!(&["_getkeys", "atell"], table => table.keys(), "?tgetkeys needs a valid hashtable")
            .doc("The keys of a hash table, in the order of `up`.", &[("_getkeys tnew [7 0, 3 0]", "3 7")]),
        query!(&["apickall"], table => table.values(), "?tget invalid table")
            .doc("The values of a hash table, in the order of their keys.", &[("apickall tnew [7 70, 3 30]", "30 70")]),
        extension(Primitive::unary(&["istable"], Outside, |value| Value::bool(tables::with(&value, |_| ()).is_some())))
            .rule(Rule::Boolean)
            .doc("Whether a value is a hash table.", &[("EACH istable [_tcreate 1, 1 2]", "lo")]),
        extension(on_pair!(&["tsetm"], Outside, set_metadata, "?tSetMeta expects a pair")).doc(
            "`T tsetm A` keeps any array with a hash table, apart from its entries, and gives that array.",
            &[("{ T := _tcreate 1; T tsetm 'prices'; tgetm T }", "prices")],
        ),
        query!(&["tgetm"], table => table.metadata.clone(), "?tgetmeta expects table")
            .doc("What `tsetm` keeps with a hash table: at first, `Null`.", &[("tgetm _tcreate 1 = Null", "l")]),
        query!(&["tcount", "atally"], table => table.tally().into(), "?path")
            .rule(Rule::Integer)
            .doc("The number of entries in a hash table.", &[("tcount tnew [1 10, 2 20, 1 30]", "2")]),
        query!(&["tsize", "acapacity"], table => table.capacity().into(), "?path").rule(Rule::Integer).doc(
            "A hash table's nominal size: a power of two, which doubles when seven tenths of it are in use.",
            &[("tsize _tcreate 100", "128")],
        ),
        query!(&["tprobes"], table => table.tally().min(1).into(), "?path").rule(Rule::Integer).doc(
            "In Q'Nial, how many places the last insertion tried. Knarr keeps no such count, \
             and gives 1 unless the table is empty.",
            &[("tprobes tnew [1 10]", "1")],
        ),
        extension(on_pair!(&["aupdate"], Outside, update, "?op_parameter"))
            .doc("Like `_tset`, but gives no value.", &[("{ T := _tcreate 1; T aupdate 1 10; 1 apick T }", "10")]),
        extension(on_pair!(&["aupdateall"], Outside, update_all, "?op_parameter")).doc(
            "`aupdate` for each of several entries.",
            &[("{ T := _tcreate 1; T aupdateall [1 10, 2 20]; atally T }", "2")],
        ),
        extension(on_pair!(&["apick"], Outside, |key, handle| get(handle, key), "?op_parameter"))
            .doc("`_tget` with the key first.", &[("'b' apick tnew ['a' 1, 'b' 2]", "2")]),
        extension(on_pair!(&["achoose"], Outside, |keys, handle: Value| each(&keys, |key| get(handle.clone(), key)), "?op_parameter"))
            .doc("`apick` for each of an array of keys.", &[("2 1 2 achoose tnew [1 10, 2 20]", "20 10 20")]),
        extension(on_pair!(&["aremove"], Outside, |handle, key| Value::bool(remove(&handle, key) == Some(true)), "?op_parameter"))
            .rule(Rule::Boolean)
            .doc("Like `_tdel`, but gives a Boolean.", &[("tnew [1 10] aremove 1", "l")]),
        extension(on_pair!(&["aequal"], Outside, same_entries, "?op_parameter")).rule(Rule::Boolean).doc(
            "Whether two hash tables hold the same entries. `equal` only tells whether they are the same table.",
            &[("tnew [1 10, 2 20] aequal tnew [2 20, 1 10]", "l")],
        ),
    ],
};
