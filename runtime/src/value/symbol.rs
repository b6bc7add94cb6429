//! The interned text of phrases and faults. It is the process's, and outlasts any machine.

use std::sync::{LazyLock, Mutex, PoisonError};

/// Text that is stored once and for good, so that equal texts have equal addresses.
///
/// The bytes are UTF-8, apart from any that were not UTF-8 when they were read.
#[derive(Clone, Copy)]
pub struct Symbol(&'static &'static [u8]);

static SYMBOLS: LazyLock<Mutex<foldhash::HashMap<&'static [u8], Symbol>>> = LazyLock::new(Mutex::default);

impl Symbol {
    pub fn bytes(self) -> &'static [u8] {
        self.0
    }

    pub(super) fn address(self) -> u64 {
        std::ptr::from_ref(self.0) as u64
    }

    /// # Safety
    /// `address` must have come from [`Symbol::address`].
    pub(super) unsafe fn from_address(address: u64) -> Self {
        // SAFETY: symbols are never freed.
        Self(unsafe { &*(address as *const &'static [u8]) })
    }
}

impl From<&[u8]> for Symbol {
    fn from(text: &[u8]) -> Self {
        let mut symbols = SYMBOLS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = symbols.get(text) {
            return known;
        }
        let text: &'static [u8] = Box::leak(text.into());
        let symbol = Self(Box::leak(Box::new(text)));
        symbols.insert(text, symbol);
        symbol
    }
}

impl From<&str> for Symbol {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Symbol {}

impl std::fmt::Display for Symbol {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&String::from_utf8_lossy(self.0))
    }
}
