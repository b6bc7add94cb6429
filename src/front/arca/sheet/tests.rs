use std::cell::Cell;

use super::*;
use crate::vm::Mode;

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

fn successor(inputs: &[Value]) -> Value {
    CALLS.set(CALLS.get() + 1);
    Value::int(1 + inputs.iter().filter_map(Value::as_int).max().unwrap_or(0))
}

fn variables(sheet: &Sheet, count: usize) -> Vec<Value> {
    let declared = Rc::new(Declared { name: "D".into(), sort: Sort::Integer, weight: None, dimension: None });
    (1..=count).map(|place| sheet.declare(&declared, place)).collect()
}

fn define(sheet: &Sheet, variable: &Value, inputs: &[Value]) -> Result<(), Box<Stop>> {
    let formula = Formula { rule: Rule::Builtin(successor), inputs: inputs.into(), site: None };
    limits::contain(|| {
        sheet.assign([(variable.clone(), formula)]);
        Ok(())
    })
}

/// A test's thread has a small stack, so this also shows that nothing recurses.
#[test]
fn an_assignment_costs_what_depends_on_it() {
    const LENGTH: usize = 100_000;
    let (sheet, machine) = (Sheet::default(), Machine::start(Mode::Interpret));
    let chain = variables(&sheet, LENGTH);
    chain.windows(2).for_each(|pair| define(&sheet, &pair[0], &pair[1..]).unwrap());
    for (changed, calls) in [(LENGTH - 1, LENGTH), (LENGTH - 1, LENGTH), (9, 10), (0, 1)] {
        define(&sheet, &chain[changed], &[]).unwrap();
        CALLS.set(0);
        for _ in 0..2 {
            assert_eq!(sheet.value(&machine, chain[0].clone()).unwrap(), Value::from(calls));
        }
        assert_eq!(CALLS.get(), calls);
    }
}

#[test]
fn frees_a_long_chain_that_nothing_holds() {
    let sheet = Sheet::default();
    drop((0..100_000).fold(variables(&sheet, 1).remove(0), |term, _| sheet.lift(successor, &[term])));
    let graph = &mut *sheet.graph.borrow_mut();
    graph.collect();
    assert_eq!(graph.vacant.len(), graph.nodes.len());
}

#[test]
fn agrees_with_a_naive_sheet_on_random_assignments() {
    /// `None` if evaluating would go round a cycle.
    fn height(uses: &[Vec<usize>], at: usize, depth: usize) -> Option<usize> {
        let mut below = uses[at].iter().map(|&other| height(uses, other, depth.checked_sub(1)?));
        below.try_fold(1, |most, height| Some(most.max(height? + 1)))
    }
    const COUNT: usize = 9;
    let (sheet, machine) = (Sheet::default(), Machine::start(Mode::Interpret));
    let (all, mut uses, mut state) = (variables(&sheet, COUNT), vec![Vec::new(); COUNT], 1u64);
    let mut below = |end: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
        (state >> 40) as usize % end
    };
    all.iter().for_each(|variable| define(&sheet, variable, &[]).unwrap());
    for _ in 0..5000 {
        let (target, used) = (below(COUNT), (0..below(4)).map(|_| below(COUNT)).collect::<Vec<_>>());
        let inputs: Vec<Value> = used.iter().map(|&other| all[other].clone()).collect();
        let old = std::mem::replace(&mut uses[target], used);
        let is_cycle = height(&uses, target, COUNT).is_none();
        assert_eq!(define(&sheet, &all[target], &inputs).is_err(), is_cycle);
        if is_cycle {
            uses[target] = old;
        }
        let read = below(COUNT);
        assert_eq!(
            sheet.value(&machine, all[read].clone()).unwrap(),
            height(&uses, read, COUNT).unwrap().into()
        );
    }
}
