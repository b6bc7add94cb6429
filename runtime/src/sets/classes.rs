//! Numbering the distinct items of an array, or the distinct rows of some columns.

use std::cell::RefCell;
use std::rc::Rc;

use super::keys::Keys;
use super::{classify, zeros};
use crate::{Buffer, Value, context_local, parallel};

/// How many lists of keys are remembered, and the shortest that is.
const REMEMBERED: usize = 4;
const LEAST_TALLY: usize = 256;

/// Classes are numbered in the order in which they first appear.
pub struct Classes {
    /// For each item.
    pub numbers: Vec<u32>,
    pub sizes: Vec<usize>,
    /// Whether the items of each class are side by side.
    pub are_runs: bool,
}

/// An array that has been classified once is known only by its address. From the second time on it is held,
/// so that it cannot change, which costs a copy if the program then updates it.
enum Met {
    Once(u64),
    Again(Value, Rc<Classes>),
}

context_local! {
    static MET: RefCell<Vec<Met>> = RefCell::default();
}

impl Classes {
    pub fn of(keys: &Value) -> Rc<Self> {
        if keys.tally() < LEAST_TALLY || keys.is_unique() || parallel::sharing() {
            return Rc::new(Self::found(keys));
        }
        let earlier = MET.with_borrow_mut(|met| {
            met.retain(|it| !matches!(it, Met::Again(array, _) if array.is_unique()));
            let is_it = |it: &Met| match it {
                Met::Once(address) => *address == keys.bits(),
                Met::Again(array, _) => array.bits() == keys.bits(),
            };
            met.iter().position(is_it).map(|at| met.remove(at))
        });
        let classes = match &earlier {
            Some(Met::Again(_, classes)) => classes.clone(),
            _ => Rc::new(Self::found(keys)),
        };
        MET.with_borrow_mut(|met| {
            met.truncate(REMEMBERED - 1);
            met.insert(
                0,
                earlier.map_or(Met::Once(keys.bits()), |_| Met::Again(keys.clone(), classes.clone())),
            );
        });
        classes
    }

    fn found(array: &Value) -> Self {
        let (keys, mut numbers, mut sizes) = (Keys::of(array), zeros::<u32>(array.tally()), Vec::new());
        match keys.span().filter(|&(_, span)| span < 2 * array.tally() as u64 && span < u32::MAX.into()) {
            Some((least, span)) => {
                // One more than the number of each key's class.
                let mut known = zeros::<u32>(span as usize + 1);
                keys.for_each_block(0..array.tally(), |start, block| {
                    for (number, key) in numbers[start..].iter_mut().zip(block) {
                        let class = &mut known[key.wrapping_sub(least) as usize];
                        if *class == 0 {
                            sizes.push(0);
                            *class = sizes.len() as u32;
                        }
                        *number = *class - 1;
                        sizes[*number as usize] += 1;
                    }
                });
            }
            None => {
                for (number, &class) in numbers.iter_mut().zip(classify(array).iter()) {
                    sizes.resize(sizes.len().max(class as usize + 1), 0);
                    (*number, sizes[class as usize]) = (class as u32, sizes[class as usize] + 1);
                }
            }
        }
        Self { are_runs: numbers.is_sorted(), numbers, sizes }
    }
}

/// A list of integers that are equal just where the rows of these columns are. All have one tally.
pub fn row_keys(columns: &[Value]) -> Value {
    let tally = columns[0].tally();
    let (mut rows, mut count) = (Buffer::filled(0i64, tally), 1u64);
    for column in columns {
        if count > tally as u64 && count > 1 << 31 {
            (rows, count) = (classify(&rows.into_list()), tally as u64);
        }
        let is_narrow = |&(_, span): &(u64, u64)| span <= tally as u64;
        let codes = Keys::of(column)
            .span()
            .filter(is_narrow)
            .map_or_else(|| classify(column).into_list(), |_| column.clone());
        let keys = Keys::of(&codes);
        let (least, span) = keys.span().expect("codes are integers");
        parallel::for_each_chunk(&mut rows, super::keys::PIECE, |first, rows| {
            keys.for_each_block(first..first + rows.len(), |start, block| {
                for (row, key) in rows[start - first..].iter_mut().zip(block) {
                    *row = *row * (span + 1) as i64 + key.wrapping_sub(least) as i64;
                }
            });
        });
        count *= span + 1;
    }
    rows.into_list()
}
