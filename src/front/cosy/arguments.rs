//! The words after a program's name. A built executable reads them too, and it carries no `clap`.

use std::collections::BTreeMap;

use super::syntax::is_lower_case_name;
use crate::front::Job;

pub const USAGE: &str = "\
Verifies a COSY program. These options come after its name:
  -D NAME=VALUE      Give a constant its value
  --summary          Print only the counts and the verdicts
  --fire HISTORY     Fire these operations, and search nothing; `-` reads them from standard input
  --json             Print the verdicts, or the firing, as JSON
  --dot net|states   Print the Petri net, or a small state graph, for Graphviz
";

/// The name under which a job's settings keep each `-D`.
pub const CONSTANT_SETTING: &str = "constant";

pub type Constants = BTreeMap<String, i64>;

#[derive(Default, PartialEq)]
pub enum Task {
    #[default]
    Verify,
    Summarise,
    Fire(String),
    DrawNet,
    DrawStates,
    Help,
}

#[derive(Default)]
pub struct Arguments {
    /// Of two values for one name, the later holds.
    pub constants: Constants,
    pub task: Task,
    pub json: bool,
}

/// Reads `NAME=VALUE`.
pub fn constant(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.split_once('=').ok_or(format!("`-D {text}` gives no value: write `-D n=5`"))?;
    let name = name.trim();
    if !is_lower_case_name(name) {
        return Err(format!("`{name}` cannot be a constant: it must be in lower case, and not reserved"));
    }
    let value =
        value.trim().parse().map_err(|_| format!("`{value}`, for `{name}`, is no integer of 64 bits"))?;
    Ok((name.into(), value))
}

impl Arguments {
    pub fn of(job: &Job) -> Result<Self, String> {
        let given = job.settings.iter().filter(|(name, _)| name == CONSTANT_SETTING);
        let constants = given.map(|(_, text)| constant(text)).collect::<Result<_, _>>()?;
        let mut this = Self { constants, ..Self::default() };
        let mut words = job.arguments.iter().skip(1).map(|word| word.to_string_lossy().into_owned());
        while let Some(word) = words.next() {
            let (option, attached) = match (word.strip_prefix("-D"), word.split_once('=')) {
                (Some(rest), _) => ("-D", Some(rest).filter(|rest| !rest.is_empty())),
                (_, Some((option @ ("--fire" | "--dot"), value))) => (option, Some(value)),
                _ => (&word[..], None),
            };
            let mut value = || {
                attached.map(String::from).or_else(|| words.next()).ok_or(format!("`{option}` needs a value"))
            };
            match option {
                "-D" => this.constants.extend([constant(&value()?)?]),
                "--json" => this.json = true,
                "--summary" => this.choose(Task::Summarise)?,
                "--fire" => this.choose(Task::Fire(value()?))?,
                "--dot" => this.choose(match &value()?[..] {
                    "net" => Task::DrawNet,
                    "states" => Task::DrawStates,
                    other => return Err(format!("`--dot` takes `net` or `states`, not `{other}`")),
                })?,
                "-h" | "--help" => return Ok(Self { task: Task::Help, ..this }),
                _ => {
                    return Err(format!(
                        "unexpected argument `{word}`; knarr's own options go before the file"
                    ));
                }
            }
        }
        if this.json && matches!(this.task, Task::DrawNet | Task::DrawStates) {
            return Err("`--json` cannot be used with `--dot`".into());
        }
        Ok(this)
    }

    fn choose(&mut self, task: Task) -> Result<(), String> {
        if self.task != Task::Verify && self.task != task {
            return Err("give only one `--summary`, `--fire` or `--dot`".into());
        }
        self.task = task;
        Ok(())
    }
}
