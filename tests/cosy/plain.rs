//! What a basic program means, worked out in the plainest way and sharing nothing with Knarr.

use std::collections::{BTreeMap, BTreeSet, HashMap};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Regex {
    Name(String),
    Sequence(Vec<Regex>),
    Choice(Vec<Regex>),
    Star(Box<Regex>),
}

/// The parts of a text between the separators that are outside all brackets.
fn parts(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let cuts = |glyph| {
        depth += i32::from(glyph == '(') - i32::from(glyph == ')');
        depth == 0 && glyph == separator
    };
    text.split(cuts).collect()
}

impl Regex {
    fn of(text: &str, rename: &dyn Fn(&str) -> Vec<String>) -> Self {
        let each = |parts: Vec<&str>| parts.into_iter().map(|part| Self::of(part, rename)).collect();
        match (parts(text, ';'), parts(text, ',')) {
            (parts, _) if parts.len() > 1 => Self::Sequence(each(parts)),
            (_, parts) if parts.len() > 1 => Self::Choice(each(parts)),
            _ if text.ends_with('*') => Self::Star(Self::of(&text[..text.len() - 1], rename).into()),
            _ if text.starts_with('(') => Self::of(&text[1..text.len() - 1], rename),
            _ => Self::Choice(rename(text).into_iter().map(Self::Name).collect()),
        }
    }

    fn names(&self) -> Vec<String> {
        match self {
            Self::Name(name) => vec![name.clone()],
            Self::Sequence(parts) | Self::Choice(parts) => parts.iter().flat_map(Self::names).collect(),
            Self::Star(inner) => inner.names(),
        }
    }

    fn words(&self) -> Vec<String> {
        let joined = |heads: Vec<String>, tails: Vec<String>| {
            heads.iter().flat_map(|head| tails.iter().map(move |tail| format!("{head}.{tail}"))).collect()
        };
        distinct(match self {
            Self::Name(name) => vec![name.clone()],
            Self::Sequence(parts) => parts.iter().map(Self::words).reduce(joined).unwrap(),
            Self::Choice(parts) => parts.iter().flat_map(Self::words).collect(),
            Self::Star(inner) => vec![format!("{{{}}}*", inner.words().join(", "))],
        })
    }
}

fn distinct(mut words: Vec<String>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    words.retain(|word| seen.insert(word.clone()));
    words
}

/// The converted paths of a program as `knarr expand` prints it, each with whether it is one `( )*`.
fn convert(program: &str) -> Vec<(Regex, bool)> {
    let lines: Vec<(&str, &str)> =
        program.lines().filter_map(|line| line.strip_suffix(" end")?.split_once(' ')).collect();
    let processes = lines.iter().filter(|(kind, _)| *kind == "process");
    let processes: Vec<Vec<String>> =
        processes.map(|(_, text)| Regex::of(text, &|name| vec![name.into()]).names()).collect();
    let descendants = |name: &str| {
        let owners = processes.iter().zip(1..).filter(|(names, _)| names.iter().any(|it| it == name));
        let found: Vec<String> = owners.map(|(_, number)| format!("{name}&{number}")).collect();
        if found.is_empty() { vec![name.into()] } else { found }
    };
    let mut number = 0;
    let path = |&(kind, text): &(&str, &str)| {
        number += usize::from(kind == "process");
        let own = |name: &str| vec![format!("{name}&{number}")];
        let regex = Regex::of(text, if kind == "process" { &own } else { &descendants });
        let has_outer_star = text.starts_with('(') && matches!(regex, Regex::Star(_)) && text.ends_with('*');
        (regex, has_outer_star)
    };
    lines.iter().map(path).collect()
}

pub fn cycles(program: &str) -> String {
    let set = |(regex, has_outer_star): (Regex, bool)| match regex {
        Regex::Star(inner) if has_outer_star => format!("{{{}}}\n", inner.words().join(", ")),
        _ => format!("{{{}}}\n", regex.words().join(", ")),
    };
    format!("cycles\n{}endcycles\n", convert(program).into_iter().map(set).collect::<String>())
}

/// What remains to be matched, with the next part last.
type Rest = Vec<Regex>;
/// For each state, where each operation leads.
type Graph = Vec<BTreeMap<String, usize>>;

/// Every state that can be reached, breadth first.
fn explore<S: Clone + Ord>(start: S, steps: impl Fn(&S) -> BTreeMap<String, S>) -> Graph {
    let (mut states, mut numbers, mut graph) =
        (vec![start.clone()], BTreeMap::from([(start, 0)]), Graph::new());
    while let Some(steps) = states.get(graph.len()).map(&steps) {
        let numbered = steps.into_iter().map(|(name, target)| {
            let number = numbers.entry(target.clone()).or_insert_with(|| {
                states.push(target);
                states.len() - 1
            });
            (name, *number)
        });
        graph.push(numbered.collect());
    }
    graph
}

/// The automaton of derivatives, minimised by Moore's method.
fn automaton(regex: &Regex) -> Graph {
    let graph = explore(BTreeSet::from([vec![Regex::Star(regex.clone().into())]]), |rests| {
        let (mut steps, mut seen) = (BTreeMap::<String, BTreeSet<Rest>>::new(), BTreeSet::new());
        let mut pending: Vec<Rest> = rests.iter().cloned().collect();
        while let Some(mut rest) = pending.pop() {
            match seen.insert(rest.clone()).then(|| rest.pop()).flatten() {
                None => {}
                Some(Regex::Name(name)) => drop(steps.entry(name).or_default().insert(rest)),
                Some(Regex::Sequence(parts)) => {
                    pending.push(rest.into_iter().chain(parts.into_iter().rev()).collect())
                }
                Some(Regex::Choice(parts)) => {
                    pending.extend(parts.into_iter().map(|it| [&rest[..], &[it]].concat()))
                }
                Some(Regex::Star(inner)) => {
                    pending.extend([[&rest[..], &[Regex::Star(inner.clone()), *inner]].concat(), rest])
                }
            }
        }
        steps
    });
    let mut classes = vec![0; graph.len()];
    loop {
        let look =
            |state: usize| graph[state].iter().map(|(name, &to)| (name.clone(), classes[to])).collect();
        let looks: Graph = (0..graph.len()).map(look).collect();
        let finer: Vec<usize> =
            looks.iter().map(|look| looks.iter().position(|it| it == look).unwrap()).collect();
        if finer == classes {
            return looks;
        }
        classes = finer;
    }
}

pub struct Meaning {
    pub operations: Vec<String>,
    pub graph: Graph,
}

impl Meaning {
    pub fn of(program: &str) -> Self {
        let paths: Vec<_> =
            convert(program).iter().map(|(regex, _)| (regex.names(), automaton(regex))).collect();
        let operations = distinct(paths.iter().flat_map(|(names, _)| names.clone()).collect());
        let graph = explore(vec![0; paths.len()], |state| {
            let step = |name: &String| {
                let target = paths.iter().zip(state).map(|((names, automaton), &at)| {
                    if names.contains(name) { automaton[at].get(name).copied() } else { Some(at) }
                });
                Some((name.clone(), target.collect::<Option<_>>()?))
            };
            operations.iter().filter_map(step).collect()
        });
        Self { operations, graph }
    }

    pub fn after(&self, history: &[String]) -> usize {
        history.iter().fold(0, |state, name| self.graph[state][name])
    }

    /// For each state, whether the operation can still happen.
    pub fn can_happen(&self, operation: &str) -> Vec<bool> {
        let mut can: Vec<bool> = self.graph.iter().map(|steps| steps.contains_key(operation)).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (state, steps) in self.graph.iter().enumerate().rev() {
                if !can[state] && steps.values().any(|&target| can[target]) {
                    (can[state], changed) = (true, true);
                }
            }
        }
        can
    }

    pub fn shut_out(&self) -> Vec<String> {
        self.operations.iter().filter(|name| self.can_happen(name).contains(&false)).cloned().collect()
    }

    pub fn shortest_deadlock(&self) -> Option<usize> {
        let mut depths = HashMap::from([(0, 0)]);
        for (state, steps) in self.graph.iter().enumerate() {
            let depth = depths[&state];
            if steps.is_empty() {
                return Some(depth);
            }
            for &target in steps.values() {
                depths.entry(target).or_insert(depth + 1);
            }
        }
        None
    }
}
