//! Filling the blank fields of slices.
//!
//! How many copies a distributor makes shows only in its slices, whose filled fields may use the
//! indices of replicators inside it. So the first copy is begun, and its first slice gives the number.

use super::arrays::{Array, Fields};
use super::integers::{Indices, Values};
use super::{NO_VALUE, spelled};
use crate::front::cosy::error::{Elaborate, Result, broken, counted};
use crate::front::cosy::syntax::tree::Distributor;
use crate::source::Span;

/// A distributor that is being expanded.
pub struct Distribution<'a> {
    span: &'a Span,
    selector: Option<i64>,
    subrange: Option<Values>,
    /// The number of the copy that is being made, from zero.
    pub copy: usize,
    /// The most sections that a slice has had so far, and that slice's place.
    widest: Option<(usize, &'a Span)>,
}

impl<'a> Distribution<'a> {
    pub fn begin(distributor: &'a Distributor, indices: &Indices) -> Result<Self> {
        let span = &distributor.span;
        let no_value = || broken("Drest5", span, "this selector has no value").with_help(NO_VALUE);
        let selector =
            distributor.selector.as_ref().map(|it| indices.value(it)?.ok_or_else(no_value)).transpose()?;
        let subrange = distributor.subrange.as_ref().map(|range| indices.values(range)).transpose()?;
        if subrange.is_some_and(|values| values.count == 0) {
            return Err(broken("Drest3", span, "this subrange picks no section"));
        }
        Ok(Self { span, selector, subrange, copy: 0, widest: None })
    }

    /// How many copies are due, once the first has been made. Of a subrange that is too long,
    /// the last is the one that fails.
    pub fn copies(&self) -> usize {
        let sections = self.widest.map_or(0, |(count, _)| count);
        self.subrange.map_or(sections, |values| values.count.min(sections.saturating_add(1)))
    }

    /// Fills one blank field of the slice at `span`, for the current copy.
    pub fn fill(&mut self, slice: &mut Fields, name: &str, array: &mut Array, span: &'a Span) -> Result<()> {
        let refusal = |restriction, what: String| {
            broken(restriction, span, format_args!("`{}` {what}", spelled(name, slice)))
                .with_related(self.span, "distributed here")
        };
        let dimension = match self.selector {
            None => slice.iter().rposition(Option::is_none).expect("each distributor has a blank field"),
            Some(selector) => (0..slice.len())
                .find(|&dimension| dimension as i64 + 1 == selector && slice[dimension].is_none())
                .ok_or_else(|| refusal("Drest5", format!("has no blank dimension {selector} to select")))?,
        };
        if let Some(other) = array.dependencies(dimension).iter().find(|&&other| slice[other].is_none()) {
            let (dimension, other) = (dimension + 1, other + 1);
            let what = format!(
                "is distributed along dimension {dimension}, whose range depends on dimension {other}"
            );
            return Err(refusal("ND12", what).with_help(format!(
                "distribute dimension {other} first, with a selector as in `;{other}[ ]`"
            )));
        }
        let sections = array.sections(slice, dimension);
        let count = sections.count();
        if count == 0 {
            return Err(refusal("Rrest2", "holds no declared operation".into()));
        }
        let has = || format!("has {}", counted(count, "section"));
        let position = match (self.subrange.map(|values| values.get(self.copy)), self.widest) {
            (None, Some((others, other))) if others != count => {
                return Err(refusal("CC1", has()).with_related(other, format!("but this has {others}")));
            }
            (None, _) => self.copy,
            (Some(pick @ 1..), _) if pick as usize <= count => pick as usize - 1,
            (Some(pick), widest) => {
                let others_have_it = pick > 0 && widest.is_some_and(|(most, _)| pick as usize <= most);
                let restriction = if others_have_it { "Drest1" } else { "Drest4" };
                return Err(refusal(
                    restriction,
                    format!("{}, but the subrange picks section {pick}", has()),
                )
                .with_help("a subrange counts sections from 1, whatever their subscripts are"));
            }
        };
        slice[dimension] = Some(sections.get(position));
        if self.widest.is_none_or(|(most, _)| most < count) {
            self.widest = Some((count, span));
        }
        Ok(())
    }
}
