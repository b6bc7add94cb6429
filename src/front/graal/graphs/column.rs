//! A table indexed by atom, in pages, so that it takes memory only near the atoms that use it.

use knarr_runtime::limits;
use knarr_runtime::sets::ordered::Atom;

const PAGE: usize = 512;

#[derive(Default)]
pub struct Column<T> {
    /// The number of the first of the pages.
    start: usize,
    pages: Vec<Option<Box<[T; PAGE]>>>,
}

impl<T: Default> Column<T> {
    #[inline]
    pub fn get(&self, atom: Atom) -> Option<&T> {
        let page = self.pages.get((atom as usize / PAGE).wrapping_sub(self.start))?.as_ref()?;
        Some(&page[atom as usize % PAGE])
    }

    #[inline]
    pub fn entry(&mut self, atom: Atom) -> &mut T {
        let number = atom as usize / PAGE;
        if number.wrapping_sub(self.start) >= self.pages.len() {
            self.reach(number);
        }
        &mut self.pages[number - self.start].get_or_insert_with(new_page)[atom as usize % PAGE]
    }

    #[cold]
    fn reach(&mut self, number: usize) {
        if self.pages.is_empty() {
            self.start = number;
        }
        let before = self.start.saturating_sub(number);
        self.pages.splice(..0, std::iter::repeat_with(|| None).take(before));
        self.start -= before;
        self.pages.resize_with(self.pages.len().max(number - self.start + 1), || None);
    }

    /// Every entry that has room, in the order of the atoms.
    pub fn entries(&mut self) -> impl Iterator<Item = (Atom, &mut T)> {
        self.pages.iter_mut().zip(self.start..).flat_map(|(page, number)| {
            let entries = page.iter_mut().flat_map(|page| page.iter_mut()).enumerate();
            entries.map(move |(offset, entry)| ((number * PAGE + offset) as Atom, entry))
        })
    }
}

#[cold]
fn new_page<T: Default>() -> Box<[T; PAGE]> {
    limits::charge(size_of::<[T; PAGE]>());
    Box::new(std::array::from_fn(|_| T::default()))
}

impl<T> Column<T> {
    fn bytes(&self) -> usize {
        self.pages.iter().flatten().count() * size_of::<[T; PAGE]>()
    }
}

impl<T: Clone> Clone for Column<T> {
    fn clone(&self) -> Self {
        limits::charge(self.bytes());
        Self { start: self.start, pages: self.pages.clone() }
    }
}

impl<T> Drop for Column<T> {
    fn drop(&mut self) {
        limits::refund(self.bytes());
    }
}
