//! The graph operators against their definitions, on graphs that keep being edited.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use crate::common::first_difference;
use crate::{Random, interpret};

type Atoms = BTreeSet<usize>;

const NODES: usize = 70;

struct Model {
    directed: bool,
    has_arcs: bool,
    nodes: Atoms,
    /// In node form the keys are made up.
    arcs: BTreeMap<usize, [usize; 2]>,
}

impl Model {
    /// For each way in which an arc counts for an operator, its near end and its far one.
    fn views(&self, operator: &str) -> impl Iterator<Item = (usize, usize, usize)> {
        let sides = [!operator.starts_with('n'), !operator.starts_with('p')];
        let both = self.arcs.iter().flat_map(|(&arc, &[from, to])| [(arc, from, to), (arc, to, from)]);
        both.zip(sides.into_iter().cycle()).filter(|(_, counts)| *counts).map(|(view, _)| view)
    }

    fn image(&self, operator: &str, set: &Atoms) -> Atoms {
        let (family, mut image) = (operator.trim_start_matches(['p', 'n']), Atoms::new());
        let takes_arcs = matches!(family, "inc" | "bd");
        if set
            .iter()
            .all(|atom| if takes_arcs { self.arcs.contains_key(atom) } else { self.nodes.contains(atom) })
        {
            for (arc, near, far) in self.views(operator) {
                let (given, gives) =
                    if takes_arcs { (arc, near) } else { (near, if family == "adj" { far } else { arc }) };
                if set.contains(&given) && !image.insert(gives) && matches!(family, "bd" | "cob") {
                    image.remove(&gives);
                }
            }
        }
        image
    }
}

fn written(set: &Atoms) -> String {
    set.iter().fold("empty".into(), |text, atom| format!("{text} union atom({atom})"))
}

fn printed(set: &Atoms) -> String {
    format!("{{{}}}", set.iter().map(usize::to_string).collect::<Vec<_>>().join(", "))
}

fn sample(atoms: impl Iterator<Item = usize>, random: &mut Random) -> Atoms {
    let (atoms, size): (Vec<usize>, _) = (atoms.collect(), [1, 1, 2, 5, 40][random.below(5)]);
    (0..size).filter_map(|_| atoms.get(random.below(atoms.len().max(1))).copied()).collect()
}

fn check_module(module: usize) {
    let (directed, has_arcs) = (module % 2 == 1, module <= 2);
    let mut model = Model { directed, has_arcs, nodes: Atoms::new(), arcs: BTreeMap::new() };
    let (mut random, mut last, mut wanted) = (Random(module as u64), NODES, String::new());
    let mut program =
        format!("begin graph G[{module}]; set x; for x := create while maxcount < {NODES} do;\n");
    for round in 0..150 {
        // Many additions at once and a few at a time take different paths.
        for _ in 0..if round % 40 == 0 { 150 } else { random.below(4) } {
            let ends @ [from, to] = [(); 2].map(|()| random.below(NODES) + 1);
            if model.has_arcs || from != to {
                last += 1;
                model.nodes.extend(ends);
                model.arcs.insert(last, ends);
                let arc = if model.has_arcs { " to create" } else { "" };
                writeln!(program, "assign(G, atom({from}) - atom({to}){arc});").unwrap();
            }
        }
        let [one, other] = [(); 2].map(|()| sample(1..=NODES, &mut random));
        if round % 3 == 0 {
            writeln!(program, "detach(G, {} - {});", written(&one), written(&other)).unwrap();
            let leads = |from, to| one.contains(&from) && other.contains(&to);
            model.arcs.retain(|_, &mut [from, to]| !leads(from, to) && (model.directed || !leads(to, from)));
        } else if round % 7 == 0 {
            let doomed = sample(1..=if model.has_arcs { last } else { NODES }, &mut random);
            writeln!(program, "detach(G, {});", written(&doomed)).unwrap();
            model.nodes.retain(|node| !doomed.contains(node));
            model.arcs.retain(|arc, ends| ![*arc, ends[0], ends[1]].iter().any(|atom| doomed.contains(atom)));
        }
        for family in ["adj", "inc", "star", "bd", "cob"].into_iter().take(if model.has_arcs { 5 } else { 1 })
        {
            let operator =
                format!("{}{family}", ["", "p", "n"][random.below(if model.directed { 3 } else { 1 })]);
            let set = match family {
                "inc" | "bd" => sample(model.arcs.keys().copied(), &mut random),
                _ if round % 5 == 0 => one.clone(),
                _ => sample(model.nodes.iter().copied(), &mut random),
            };
            writeln!(program, "print({operator}(G, {}), size(nodes(G)));", written(&set)).unwrap();
            writeln!(wanted, "{} {}", printed(&model.image(&operator, &set)), model.nodes.len()).unwrap();
        }
    }
    let done = interpret(&(program + "end"), "");
    assert_eq!(
        (done.errors.as_str(), first_difference(&done.output, &wanted)),
        ("", None),
        "module {module}"
    );
}

#[test]
fn every_module_follows_the_definitions() {
    (1..=4).for_each(check_module);
}
