//! Set algebra against a plain ordered set, on sets that keep changing their form.

use std::collections::BTreeSet;

use super::*;

type Model = BTreeSet<Atom>;

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    /// Sizes and spans on both sides of each threshold, with repeats.
    fn atoms(&mut self) -> Vec<Atom> {
        let size = [0, 1, 1, 2, 4, 5, 15, 17, 31, 33, 70, 300][self.below(12)];
        let span = [8, 64, 200, 4000, 9000, 40_000][self.below(6)];
        (0..size).map(|_| self.below(span) as Atom + 1).collect()
    }
}

fn modelled(left: &Model, operation: Operation, right: &Model) -> Model {
    match operation {
        Operation::Union => left | right,
        Operation::Intersection => left & right,
        Operation::Difference => left - right,
        Operation::SymmetricSum => left ^ right,
    }
}

/// 0 for an integer, 1 for a sorted list and 2 for bits.
fn form(set: &Set) -> usize {
    usize::from(!set.0.is_atom()) + usize::from(matches!(set.members(), Members::Bits(_)))
}

fn assert_same(set: &Set, model: &Model) {
    let members = set.members();
    assert!(members.to_buffer().iter().eq(model));
    assert_eq!((members.len(), members.first()), (model.len(), model.first().copied().unwrap_or(0)));
    assert_eq!(set.0.is_atom(), model.len() < 2);
}

#[test]
fn algebra_agrees_with_an_ordered_set_in_every_form() {
    let mut random = Random(1);
    let mut sets = vec![(Set::EMPTY, Model::new()); 4];
    let mut changes = BTreeSet::new();
    for _ in 0..12_000 {
        let (at, operation) = (random.below(sets.len()), Operation::ALL[random.below(4)]);
        let (right, right_model) = if random.below(3) == 0 {
            sets[random.below(sets.len())].clone()
        } else {
            let model = Model::from_iter(random.atoms());
            (Set::from_sorted(model.iter().copied().collect()), model)
        };
        let (left, left_model) = std::mem::take(&mut sets[at]);
        let (a, b, before) = (left.members(), right.members(), form(&left));
        let wanted = modelled(&left_model, operation, &right_model);
        assert_eq!(a.size_of(operation, b), wanted.len());
        assert_eq!(
            (a.is_within(b), a.equals(b)),
            (left_model.is_subset(&right_model), left_model == right_model)
        );
        assert_same(&a.combine(operation, b), &wanted);

        let copy = (random.below(2) == 0).then(|| left.clone());
        let result = if random.below(2) == 0 {
            left.with(operation, b)
        } else {
            left.combine(operation, right.clone())
        };
        assert_same(&result, &wanted);
        assert_same(&right, &right_model);
        copy.inspect(|copy| assert_same(copy, &left_model));

        let rank = random.below(wanted.len() + 1);
        let atom = wanted.iter().nth(rank).copied();
        assert_eq!(result.nth(rank), atom);
        assert_eq!(result.rank(atom.unwrap_or(50_000)), atom.map(|_| rank));
        changes.insert((before, form(&result)));
        sets[at] = (result, wanted);
    }
    assert_eq!(changes.len(), 9, "each form must have become each other");
}

#[test]
fn a_set_grows_and_shrinks_atom_by_atom() {
    let (mut set, mut model, mut random) = (Set::EMPTY, Model::new(), Random(2));
    for _ in 0..400 {
        let atom = random.below(9000) as Atom + 1;
        set.insert(atom);
        model.insert(atom);
        assert_same(&set, &model);
    }
    assert_eq!(form(&set), 2);
    while let Some(atom) = model.pop_first() {
        set.change(Operation::Difference, Members::Sorted(&[atom]));
        assert_same(&set, &model);
    }
}

#[test]
fn gathering_joins_or_cancels_repeats() {
    let mut random = Random(3);
    for round in 0..2000 {
        let (atoms, cancels) = (random.atoms(), round % 2 == 0);
        let mut gatherer = Gatherer::new(atoms.iter().copied().max().unwrap_or(0), cancels);
        let mut model = Model::new();
        for &atom in &atoms {
            gatherer.add(atom);
            if !model.insert(atom) && cancels {
                model.remove(&atom);
            }
        }
        let other = Model::from_iter(random.atoms());
        let set = Set::from_sorted(other.iter().copied().collect());
        let operation = [None, Some(Operation::Intersection), Some(Operation::Difference)][round % 3];
        let wanted = operation.map_or(model.clone(), |operation| modelled(&model, operation, &other));
        assert_same(&gatherer.finish(operation.map(|operation| (operation, set.members()))), &wanted);
    }
}
