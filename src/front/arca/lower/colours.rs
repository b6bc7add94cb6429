//! Colours. Single edges are read and written in line, and the rest is left to the runtime library.

use crate::front::arca::cayley::Refusal;
use knarr_runtime::Primitive;

use super::Lowering;
use super::integers::Int;
use super::words::Word::{self, Changing, Known};
use crate::front::arca::primitives::algebra::*;
use crate::ir::Place;

#[derive(Clone, Copy)]
pub struct Col {
    pub images: Word,
    /// If no code is needed to find it.
    pub degree: Option<Word>,
}

impl Col {
    fn known_degree(self) -> Option<i64> {
        self.degree?.known()
    }
}

impl Lowering<'_> {
    pub(super) fn degree(&mut self, colour: Col) -> Word {
        colour.degree.unwrap_or_else(|| self.item(colour.images, Known(0)))
    }

    pub(super) fn of_degree(&mut self, colour: Col, degree: Word) -> Col {
        if colour.degree == Some(degree) {
            return colour;
        }
        self.foresee_unlike(Refusal::Degree, colour.known_degree().filter(|&own| own > 0), degree.known());
        Col { images: self.call(&COERCE_COLOUR, &[colour.images, degree]), degree: Some(degree) }
    }

    /// Applies a primitive that coerces two colours to one degree.
    pub(super) fn on_like_colours(&mut self, primitive: &'static Primitive, left: Col, right: Col) -> Col {
        let [a, b] = [left, right].map(|colour| colour.known_degree().filter(|&degree| degree > 0));
        self.foresee_unlike(Refusal::Degrees, a, b);
        let degree = match (left.degree, right.degree) {
            (Some(Known(0)), other) | (other, Some(Known(0))) => other,
            (same, other) if same == other => same,
            _ => a.or(b).map(Known),
        };
        Col { images: self.call(primitive, &[left.images, right.images]), degree }
    }

    pub(super) fn join_colours(&mut self, left: Col, right: Col) -> Col {
        let degree = left.known_degree().zip(right.known_degree()).and_then(|(a, b)| a.checked_add(b));
        Col { images: self.call(&JOIN_COLOURS, &[left.images, right.images]), degree: degree.map(Known) }
    }

    pub(super) fn image(&mut self, colour: Col, index: Int) -> Int {
        let degree = self.degree(colour);
        let in_line = |this: &mut Self| {
            let place = this.place(index, degree);
            let image = this.item(colour.images, place);
            let is_defined = this.less(Known(0), image);
            this.require(is_defined, Refusal::Undefined, [place, Known(0)]);
            vec![image]
        };
        let by_library = |this: &mut Self| {
            let index = this.int_list(index);
            vec![this.call(&IMAGE, &[colour.images, index])]
        };
        let has_places = self.less(Known(0), degree);
        let image = self.choose(has_places, in_line, by_library)[0];
        self.index_of(image, degree)
    }

    /// What stands for a colour's sources until an assignment to one edge needs them.
    pub(super) fn no_sources(&mut self) -> Word {
        self.list(&[Known(0)])
    }

    /// `C{I} := J`. The sources are the inverse, which shows at once whether the image is taken.
    pub(super) fn set_image(&mut self, [images, sources]: [Place; 2], degree: Word, index: Int, image: Int) {
        let (all_images, all_sources) = (Changing(images.into()), Changing(sources.into()));
        let in_line = |this: &mut Self| {
            let (source, image) = (this.place(index, degree), this.place(image, degree));
            let kept = this.tally(all_sources);
            let are_missing = this.same(kept, Known(1));
            this.when(are_missing, |this| {
                let inverse = this.call(&INVERT_COLOUR, &[all_images]);
                this.set(sources, inverse);
            });
            let other = this.item(all_sources, image);
            let is_free = this.any_same(&[[other, Known(0)], [other, source]]);
            this.require(is_free, Refusal::Collision, [image, Known(0)]);
            // Where there was no edge this writes position 0, which is never read.
            let old = this.item(all_images, source);
            this.set_item(sources, old, Known(0));
            this.set_item(sources, image, source);
            this.set_item(images, source, image);
            Vec::new()
        };
        let by_library = |this: &mut Self| {
            let arguments = [all_images, this.int_list(index), this.int_list(image)];
            let changed = this.call(&SET_IMAGE, &arguments);
            this.set(images, changed);
            Vec::new()
        };
        let has_places = self.less(Known(0), degree);
        self.choose(has_places, in_line, by_library);
    }
}
