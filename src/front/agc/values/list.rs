//! Lists, which are shared and whose items can change, and the joining of lists and strings.

use std::cell::{Cell, Ref, RefCell};

use knarr_runtime::{Buffer, Value, limits};

use super::{as_text, collector, described, new_text, number, refuse_value, text_of, write_text};

pub struct List {
    items: RefCell<Buffer<Value>>,
    pub(super) suspected: Cell<bool>,
}

pub fn new_list(items: impl IntoIterator<Item = Value>) -> Value {
    let items: Buffer<Value> = items.into_iter().collect();
    collector::note_growth(size_of_val(&*items));
    Value::object(List { items: items.into(), suspected: Cell::new(false) })
}

impl List {
    #[inline]
    pub fn of<'a>(value: &'a Value, who: &str) -> &'a Self {
        value.as_object().unwrap_or_else(|| refuse_value(who, "a list", value))
    }

    #[inline]
    pub fn items(&self) -> Ref<'_, [Value]> {
        Ref::map(self.items.borrow(), |items| &**items)
    }

    #[inline]
    fn position(&self, index: &Value) -> usize {
        #[cold]
        fn refuse(index: &Value, length: usize) -> ! {
            if !number::is_integer(index) {
                limits::refuse(format!("an index must be an integer, not {}", described(index)));
            }
            limits::refuse(format!("index {} is out of range for a list of length {length}", text_of(index)))
        }
        let length = self.items().len();
        index
            .as_int()
            .map(|index| index as usize)
            .filter(|&index| index < length)
            .unwrap_or_else(|| refuse(index, length))
    }

    /// Lets go of the items, for the collector.
    pub(super) fn clear(&self) {
        collector::release(self.items.take().iter_mut().map(std::mem::take));
    }
}

impl Drop for List {
    fn drop(&mut self) {
        collector::release(self.items.get_mut().iter_mut().map(std::mem::take));
    }
}

pub fn item(list: Value, index: Value) -> Value {
    let list = List::of(&list, "indexing");
    list.items()[list.position(&index)].clone()
}

pub fn set_item(whole: &Value, index: &Value, item: Value) {
    let list = List::of(whole, "indexing");
    let (position, may_close_cycle) = (list.position(index), collector::is_container(&item));
    let old = std::mem::replace(&mut list.items.borrow_mut()[position], item);
    drop(old);
    if may_close_cycle {
        collector::suspect(whole, &list.suspected);
    }
}

/// `_`. A left side that nothing else refers to grows in place.
pub fn join(mut left: Value, right: Value) -> Value {
    fn with_items<T>(value: &Value, work: impl FnOnce(&[Value]) -> T) -> T {
        match value.as_object::<List>() {
            Some(list) => work(&list.items()),
            None => work(std::slice::from_ref(value)),
        }
    }
    if let Some(list) = left.as_unique_object::<List>() {
        with_items(&right, |more| {
            collector::note_growth(size_of_val(more));
            list.items.get_mut().extend_from_slice(more);
        });
        return left;
    }
    let has = |test: fn(&Value) -> bool| test(&left) || test(&right);
    if !has(|side| side.as_object::<List>().is_some()) && has(|side| as_text(side).is_some()) {
        return join_texts(left, right);
    }
    with_items(&left, |front| with_items(&right, |back| new_list(front.iter().chain(back).cloned())))
}

/// `&`, likewise.
pub fn join_texts(mut left: Value, right: Value) -> Value {
    if let Some(text) = left.as_unique_object::<String>() {
        let before = text.len();
        write_text(&right, text);
        collector::note_growth(text.len() - before);
        return left;
    }
    let mut text = text_of(&left);
    write_text(&right, &mut text);
    new_text(text)
}
