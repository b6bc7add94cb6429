//! Program text and parse trees as data.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::{Effect, Group, Role, Run};
use knarr_runtime::{Outcome, Primitive, Tag, Value, fault, picture};

use super::{name_in, operation, variables};
use crate::front::nial::session::Session;
use crate::front::nial::session::activations::{self, out_of_context};
use crate::front::nial::syntax::canonical::Cast;
use crate::front::nial::syntax::names::{Found, Name};
use crate::front::nial::syntax::scanner;
use crate::front::nial::syntax::stream::{IDENTIFIER, Stream, WORD};
use crate::source::{Source, Span};

/// A fault passes through each stage from text to value and back.
fn text_of(argument: Value) -> Result<Vec<u8>, Value> {
    argument.text().ok_or(if argument.is_fault() { argument } else { fault!("?type error in scan") })
}

fn execute(session: &Session, text: Value) -> Outcome {
    text_of(text).map_or_else(Ok, |text| session.execute(text))
}

fn read(session: &Session, prompt: Value) -> Outcome {
    execute(session, session.primitive("readscreen").call(prompt))
}

fn scan(text: Value) -> Result<Value, Value> {
    let text = scanner::scan(Span::whole(&Source::new("(scan)", text_of(text)?)));
    Ok(Stream::scanned(&*text.map_err(|error| Value::fault(error.fault.as_str()))?).into_value())
}

fn parse(session: &Session, tokens: Value) -> Outcome {
    Ok(match Stream::from_value(&tokens) {
        Some(stream) => session.parse(stream.text()),
        None if tokens.is_fault() => tokens,
        None if Stream::is_tagged(&tokens) => fault!("?invalid type in parse"),
        None => fault!("?parse needs token stream as argument"),
    })
}

fn deparse(tree: Value) -> Value {
    match Cast::from_value(&tree) {
        Some(cast) => cast.tokens.into_value(),
        None if tree.is_fault() => tree,
        None if tree.is_empty() => fault!("?empty arg in deparse"),
        None => fault!("?deparse needs parse tree as argument"),
    }
}

fn descan(tokens: Value) -> Value {
    match Stream::from_value(&tokens) {
        Some(stream) => stream.lines().into_iter().map(Value::string).collect(),
        None if tokens.is_fault() => [Value::string(picture::display(&tokens))].into_iter().collect(),
        None if tokens.is_empty() => fault!("?empty arg in descan"),
        None => fault!("?invalid type in descan"),
    }
}

fn run_cast(session: &Session, cast: Cast, argument: Option<Value>) -> Outcome {
    match activations::of_scope(cast.scope) {
        Some(there) => session.run_in(there, cast.tokens.text(), argument),
        None => Ok(out_of_context()),
    }
}

/// Evaluates or applies a name, which has the role for that. A global one needs no parsing.
fn run_name(session: &Session, found: Found, argument: Option<Value>) -> Outcome {
    let mut argument = argument;
    match found {
        Found::Primitive(primitive) => match primitive.run {
            Run::Hosted(run) => run(&*session.machine, argument.as_mut_slice()),
            _ => Ok(primitive.call(argument.unwrap_or_default())),
        },
        Found::Name(name) => match name.defined().filter(|_| name.scope.is_none()) {
            Some(defined) => session.machine.call(&defined.code, argument.as_mut_slice()),
            None => session.run_in(activations::innermost(), name.text.as_bytes().into(), argument),
        },
    }
}

fn look_up(session: &Session, name: &Value) -> Option<Found> {
    session.globals.find(&name_in(name)?, activations::innermost().scope.as_deref())
}

fn eval(session: &Session, tree: Value) -> Outcome {
    match (tree.tag(), Cast::from_value(&tree)) {
        (_, Some(cast)) => run_cast(session, cast, None),
        (Tag::Fault, _) => Ok(tree),
        (Tag::Phrase, _) => match look_up(session, &tree) {
            Some(Found::Name(name)) if name.is_variable() => Ok(fault!("?not an expression")),
            Some(found) if found.role() == Role::Expression => run_name(session, found, None),
            Some(_) => Ok(fault!("?not an expression")),
            None => Ok(fault!("?not a name")),
        },
        _ => Ok(fault!("?eval needs parse tree as argument")),
    }
}

fn apply(session: &Session, argument: Value) -> Outcome {
    let Ok((operation, array)) = argument.into_pair() else { return Ok(fault!("?apply requires a pair")) };
    if let Some(cast) = Cast::from_value(&operation) {
        return run_cast(session, cast, Some(array));
    }
    match look_up(session, &operation).filter(|found| found.role() == Role::Operation) {
        Some(found) => run_name(session, found, Some(array)),
        None => Ok(fault!("?not an operation")),
    }
}

fn definition(session: &Session, name: &Value) -> Result<std::rc::Rc<Name>, Value> {
    match session.globals.find(&name_in(name).ok_or(fault!("?bad arg to getdef"))?, None) {
        Some(Found::Name(name)) if name.is_variable() => Err(fault!("?getdef not possible for a variable")),
        Some(Found::Name(name)) => Ok(name),
        Some(Found::Primitive(_)) => Err(fault!("?system name")),
        None => Err(fault!("?no such symbol")),
    }
}

/// The canonical tokens of a global definition.
pub(super) fn definition_tokens(session: &Session, name: &Value) -> Result<Stream, Value> {
    let name = definition(session, name)?;
    Ok(name.body().map(|body| body.excerpt.canonical()).unwrap_or_else(|| {
        let mut tokens = Stream::default();
        tokens.push(IDENTIFIER, name.spelling());
        tokens.push(WORD, "IS");
        let stand_in = match name.role() {
            Role::Expression => "No_expr",
            Role::Operation => "no_op",
            Role::Transformer => "NO_TR",
        };
        tokens.push(IDENTIFIER, stand_in);
        tokens
    }))
}

fn getdef(session: &Session, name: Value) -> Outcome {
    Ok(definition_tokens(session, &name)
        .map_or_else(|fault| fault, |tokens| Cast { tokens, scope: None }.into_value()))
}

fn getname(node: Value) -> Value {
    let name = Cast::from_node(&node).and_then(|cast| cast.tokens.only_name());
    name.map_or(fault!("?not a name"), |name| Value::phrase(&name.bytes().to_ascii_uppercase()[..]))
}

/// The parameters, and then the other locals in alphabetical order.
fn getsyms(session: &Session, name: Value) -> Outcome {
    let locals = definition(session, &name).map(|name| {
        let Some(scope) = name.body().and_then(|body| body.tree.bare().kind.scope().cloned()) else {
            return Value::null();
        };
        let mut names = scope.names.borrow().to_vec();
        names[scope.parameters.get()..].sort_by_key(|name| name.text.clone());
        names.iter().map(|name| Value::phrase(&*name.text)).collect()
    });
    Ok(locals.unwrap_or_else(|fault| fault))
}

pub static GROUP: Group = Group {
    title: "Evaluating",
    primitives: &[
        operation!("execute", Effect::Anything, execute).doc(
            "Runs a string as an action, which sees the local names. New names are global. \
             A syntax error gives a fault.",
            &[("{X := 6; execute 'X * 7'}", "42"), ("execute '(1'", "?expecting right parenthesis: ( 1 <***>")],
        ),
        operation!("read", Effect::Anything, read).doc("Prints the argument as a prompt, and executes the next line of input.", &[]),
        operation!("eval", Effect::Anything, eval).doc(
            "The value of a cast or parse tree, or of the expression that a phrase names.",
            &[("{X := 1; Later := !(X + 1); X := 10; eval Later}", "11"), ("eval \"True", "l")],
        ),
        operation!("apply", Effect::Anything, apply).doc(
            "`F apply A` applies to A the operation that F names or is a cast of.",
            &[("\"sum apply 1 2 3", "6"), ("apply !(first rest) 'abc'", "b")],
        ),
        operation!("value", Effect::Anything, variables::value).doc(
            "The value of a variable. A phrase or string names it where `value` stands, and a cast where the cast does.",
            &[("{X := 5; value \"X}", "5")],
        ),
        operation!("assign", Effect::Anything, variables::assign).doc(
            "`V assign A` gives the variable that V names the value A. If there is none, it makes a global one.",
            &[("{clear IS OP V {V assign 0}; X := 5; clear !X; X}", "0")],
        ),
        operation!("update", Effect::Anything, |session, argument| variables::update(session, Form::At, argument)).doc(
            "`update V I A` is `X@I := A`, for the variable X that V names.",
            &[("{X := 1 2 3; update \"X 0 9}", "9 2 3")],
        ),
        operation!("updateall", Effect::Anything, |session, argument| variables::update(session, Form::All, argument)).doc(
            "`updateall V I A` is `X#I := A`, for the variable X that V names.",
            &[("{X := 1 2 3; updateall \"X (0 2) (8 9)}", "8 2 9")],
        ),
        operation!("deepupdate", Effect::Anything, |session, argument| variables::update(session, Form::Path, argument)).doc(
            "`deepupdate V P A` is `X@@P := A`, for the variable X that V names.",
            &[("{X := 'ab' 'cd'; link deepupdate \"X (1 0) `x}", "abxd")],
        ),
        operation!("acreate", Effect::Anything, variables::create_table).redefinable().doc(
"`V acreate Pairs` assigns to the variable that V names a new hash table of these keys and values.",
&[("{\"Ages acreate [\"Ada 36]; _tget (value \"Ages) \"Ada}", "36")],
),
Primitive::unary(&["scan"], Effect::Pure, |text| scan(text).unwrap_or_else(|fault| fault)).doc(
            "The tokens of a string: 99, and then a code and a phrase for each. The codes are 1 reserved word or \
             delimiter, 2 name, 3 comment, 14 string, 15 phrase, 16 integer, 18 real, 21 real with an exponent, \
             22 fault, 40 Booleans, \
             42 character.",
            &[("scan 'x + 1.5'", "99 2 X 2 + 18 1.5")],
        ),
        operation!("parse", Effect::Anything, parse).doc(
            "The parse tree of a stream of tokens, for `eval`, `apply` or `deparse`. Its layout is Knarr's own.",
            &[("eval parse scan '6 * 7'", "42")],
        ),
        Primitive::unary(&["deparse"], Effect::Pure, deparse).doc(
            "The tokens of a parse tree in canonical spelling, with the codes 4 for a new line, and 5 and 6 for \
             more and less indentation.",
            &[("deparse !(each FIRST null)", "99 1 ( 2 EACH 2 first 2 Null 1 )")],
        ),
        Primitive::unary(&["descan"], Effect::Pure, descan).doc(
            "A stream of tokens as a list of lines.",
            &[("first descan deparse parse scan 'SUM[1,pi]'", "+ [ 1 , Pi ]")],
        ),
        operation!("getdef", Effect::Outside, getdef).doc(
            "The parse tree of the named global definition.",
            &[("{execute 'twice IS 2*'; first descan deparse getdef \"twice}", "twice IS 2 *")],
        ),
        Primitive::unary(&["getname"], Effect::Pure, getname)
            .doc("The name in the second item of a name's cast, in capitals.", &[("getname second !first", "FIRST")]),
        operation!("getsyms", Effect::Outside, getsyms).doc(
            "The parameters and other local names of the named global definition.",
            &[("{execute 'span IS OP A {Low := min A; max A - Low}'; getsyms \"span}", "A LOW")],
        ),
    ],
};
