//! Data files, and programs in the other notations.

use std::path::Path;

use knarr_runtime::primitives::{Effect, Group};
use knarr_runtime::structure::{axes, nest};
use knarr_runtime::{Primitive, Value, fault, files};

use super::operation;
use crate::data::{csv, npy};
use crate::front::nial::session::Session;
use crate::front::nial::syntax::parser::no_expression;

/// Gives `work` the file that the argument names, alone or first, and the argument's other items.
fn with_file(argument: &Value, work: fn(&Path, &[Value]) -> Result<Value, String>) -> Value {
    let items: Vec<Value> =
        if argument.text().is_some() { vec![argument.clone()] } else { argument.iter().collect() };
    let Some(name) = items.first().and_then(files::name) else { return fault!("?invalid file name") };
    files::ports::settle();
    let path = files::path(&name);
    work(path, &items[1..])
        .unwrap_or_else(|problem| Value::fault(format!("?{} {problem}", path.display()).as_str()))
}

fn read_csv(path: &Path, words: &[Value]) -> Result<Value, String> {
    let mut options = csv::Options::default();
    for word in words {
        options.set(&String::from_utf8_lossy(
            &word.text().ok_or("cannot be read with an option that is not a phrase")?,
        ))?;
    }
    csv::read(path, &options)
}

fn write_csv(path: &Path, parts: &[Value]) -> Result<Value, String> {
    let (names, body) = match parts {
        [table] if table.valence() == 2 => (Value::null(), table.clone()),
        [pair] if pair.tally() == 2 => (pair.item(0), pair.item(1)),
        [names, body] => (names.clone(), body.clone()),
        _ => return Err("cannot be written: give a table, or names and columns".into()),
    };
    let columns = if body.valence() == 2 { nest::rows(axes::transpose(body)) } else { body };
    csv::write(path, &names, &columns).map(|()| no_expression())
}

fn write_npy(path: &Path, parts: &[Value]) -> Result<Value, String> {
    let [array] = parts else { return Err("cannot be written: give its name and one array".into()) };
    npy::write(path, array).map(|()| no_expression())
}

macro_rules! on_file {
    ($name:literal, $work:expr) => {
        Primitive::unary(&[$name], Effect::Outside, |argument| with_file(&argument, $work)).redefinable()
    };
}

pub static GROUP: Group = Group {
    title: "Data files and other notations",
    primitives: &[
        on_file!("readcsv", read_csv).doc(
            "The pair of the column names and the columns of a CSV file. Phrases after the file's name settle what \
             the file leaves in doubt: `commas`, `semicolons`, `tabs`, `header`, `noheader`, `decimalpoint`, \
             `decimalcomma`, `text`.",
            &[("{putfile 't.csv' ['n;size', '1;0,5', '2;7']; second second readcsv 't.csv'}", "0.5 7.")],
        ),
        on_file!("writecsv", write_csv).doc(
            "`writecsv File Names Columns` replaces a CSV file. A table may stand for the columns, or for both.",
            &[("{writecsv 't.csv' ['n', 'note'] [[7], ['=A1']]; last getfile 't.csv'}", "7,'=A1")],
        ),
        on_file!("readnpy", |path, _| npy::read(path)).doc(
            "The array of Booleans, integers or reals in one of NumPy's `.npy` files.",
            &[("{putfile 'a.npy' ['junk']; readnpy 'a.npy'}", "?a.npy is not a .npy file")],
        ),
        on_file!("writenpy", write_npy).doc(
            "`writenpy File A` replaces a `.npy` file with an array of numbers.",
            &[("{writenpy 'a.npy' (2 3 reshape 0.5); shape readnpy 'a.npy'}", "2 3")],
        ),
        operation!("import", Effect::Anything, |session, file| session.import(&file)).redefinable().doc(
            "Loads a program in GRAAL, AGC, ARCA or COSY, and gives its definitions Nial names for the actions that follow.",
            &[("import 'absent.graal'", "?No such file or directory")],
        ),
        operation!("_imported", Effect::Outside, |session, request| session.call_imported(request)).redefinable().doc(
            "`_imported [File, Name] A` calls a definition by its own name. The operations that `import` makes use it.",
            &[],
        ),
    ],
};
