//! Vectors: word by word if they are known to be short, and otherwise by the runtime library.

use crate::front::arca::cayley::geometry::{TURN_SCALE, turn};
use crate::front::arca::cayley::{Points, Refusal};
use knarr_runtime::{Primitive, Value};

use super::Lowering;
use super::integers::{Int, Numbers};
use super::words::Word::{self, Known};
use crate::front::arca::primitives::algebra::*;
use crate::front::arca::primitives::formulae::VERTEX;
use crate::ir::{Global, Place};

/// The dimension of a vector that is held word by word. With its modulus, the compiler does not build it.
pub fn short(dimension: Option<Word>) -> Option<i64> {
    dimension?.known().filter(|dimension| (1..=6).contains(dimension))
}

#[derive(Clone)]
pub enum Vert {
    /// A list that is written out is like this at any length.
    Short(Numbers),
    Long {
        list: Word,
        dimension: Option<Word>,
    },
}

use Vert::{Long, Short};

impl Vert {
    /// The dimension, if no code is needed to find it.
    pub fn dimension(&self) -> Option<Word> {
        match self {
            Short(numbers) => Some(Known(numbers.values.len() as i64)),
            Long { dimension, .. } => *dimension,
        }
    }
}

/// Of two weights that are the same if the run goes on, the one that says most.
pub fn best(a: Option<Word>, b: Option<Word>) -> Option<Word> {
    a.filter(|a| a.known().is_some()).or(b).or(a)
}

impl Lowering<'_> {
    /// The vector whose words start at a position of a list.
    fn numbers_at(&mut self, list: Word, start: Word, dimension: i64) -> Numbers {
        let mut words = (0..=dimension).map(|offset| {
            let position = self.add(start, Known(offset));
            self.item(list, position)
        });
        Numbers { modulus: words.next().expect("a vector has a modulus"), values: words.collect() }
    }

    pub(super) fn vert_in(&mut self, list: Word, dimension: Option<Word>) -> Vert {
        short(dimension).map_or(Long { list, dimension }, |it| Short(self.numbers_at(list, Known(0), it)))
    }

    pub(super) fn vert_list(&mut self, vert: &Vert) -> Word {
        match vert {
            Short(Numbers { modulus, values }) => self.list(&[&[*modulus], &values[..]].concat()),
            Long { list, .. } => *list,
        }
    }

    pub(super) fn dimension(&mut self, vert: &Vert) -> Word {
        vert.dimension().unwrap_or_else(|| {
            let list = self.vert_list(vert);
            let words = self.tally(list);
            self.subtract(words, Known(1))
        })
    }

    pub(super) fn modulus(&mut self, vert: &Vert) -> Word {
        match vert {
            Short(numbers) => numbers.modulus,
            Long { list, .. } => self.item(*list, Known(0)),
        }
    }

    pub(super) fn of_dimension(&mut self, vert: Vert, wanted: Word) -> Vert {
        let found = self.dimension(&vert);
        self.require_same(Refusal::Dimension, found, wanted);
        if found == wanted && matches!(vert, Short(_)) == short(Some(wanted)).is_some() {
            return vert;
        }
        let list = self.vert_list(&vert);
        self.vert_in(list, Some(wanted))
    }

    /// Two vectors that must have one dimension, both short if that is known to be short.
    fn alike(&mut self, left: Vert, right: Vert) -> [Vert; 2] {
        let [a, b] = [&left, &right].map(|vert| self.dimension(vert));
        self.require_same(Refusal::Dimensions, a, b);
        let dimension = best(Some(a), Some(b));
        [left, right].map(|vert| match vert {
            Short(_) if short(dimension).is_some() && vert.dimension() == dimension => vert,
            _ => {
                let list = self.vert_list(&vert);
                self.vert_in(list, dimension)
            }
        })
    }

    /// The components of all the vectors, in order.
    pub(super) fn concatenate(&mut self, parts: &[Vert]) -> Vert {
        let spread = parts.iter().map(|part| if let Short(numbers) = part { Some(numbers) } else { None });
        let count: Option<i64> = parts
            .iter()
            .map(|part| part.dimension()?.known())
            .try_fold(0, |all: i64, it| all.checked_add(it?));
        let are_literal = |all: &Vec<&Numbers>| all.iter().all(|numbers| numbers.modulus.known().is_some());
        let spread = spread.collect::<Option<Vec<_>>>();
        let Some(spread) = spread.filter(|all| short(count.map(Known)).is_some() || are_literal(all)) else {
            let lists: Vec<Word> = parts.iter().map(|part| self.vert_list(part)).collect();
            let list = self.call(&CONCATENATE, &lists);
            return self.vert_in(list, count.map(Known));
        };
        let modulus = spread.iter().fold(Known(0), |modulus, numbers| self.common(modulus, numbers.modulus));
        Short(Numbers { modulus, values: spread.iter().flat_map(|it| self.raised(it, modulus)).collect() })
    }

    pub(super) fn interval(&mut self, first: Word, last: Word) -> Vert {
        let list = self.call(&INTERVAL, &[first, last]);
        let steps =
            first.known().zip(last.known()).and_then(|(first, last)| last.checked_sub(first)?.checked_add(1));
        self.vert_in(list, steps.filter(|&steps| steps > 0).map(Known))
    }

    pub(super) fn vert_sum(&mut self, left: Vert, right: Vert) -> Vert {
        match self.alike(left, right) {
            [Short(left), Short(right)] => Short(self.sums(&left, &right, Self::add)),
            both => {
                let lists = both.each_ref().map(|vert| self.vert_list(vert));
                Long { list: self.call(&SUM, &lists), dimension: both[0].dimension() }
            }
        }
    }

    pub(super) fn inner_product(&mut self, left: Vert, right: Vert) -> Int {
        match self.alike(left, right) {
            [Short(left), Short(right)] => {
                let total = left.values.iter().zip(&right.values).fold(Known(0), |total, (&a, &b)| {
                    let product = self.multiply(a, b);
                    self.add(total, product)
                });
                self.products(&[total], left.modulus, right.modulus).first()
            }
            both => {
                let lists = both.each_ref().map(|vert| self.vert_list(vert));
                let product = self.call(&INNER_PRODUCT, &lists);
                self.int_in(product, None)
            }
        }
    }

    pub(super) fn vert_times(&mut self, scalar: Int, vert: &Vert) -> Vert {
        match vert {
            Short(numbers) if short(vert.dimension()).is_some() => Short(self.times(scalar, numbers)),
            _ => {
                let arguments = [self.int_list(scalar), self.vert_list(vert)];
                Long { list: self.call(&TIMES, &arguments), dimension: vert.dimension() }
            }
        }
    }

    fn require_coordinates(&mut self, modulus: Word) {
        let are_coordinates = self.at_most(modulus, Known(1));
        self.require(are_coordinates, Refusal::Coordinates, [modulus, Known(0)]);
    }

    pub(super) fn scale(&mut self, multiplier: Word, divisor: Word, point: &Vert) -> Vert {
        let is_positive = self.less(Known(0), divisor);
        self.require(is_positive, Refusal::Divisor, [divisor, Known(0)]);
        let (Short(Numbers { modulus, values }), Some(_)) = (point, short(point.dimension())) else {
            let list = self.vert_list(point);
            return Long {
                list: self.call(&SCALE, &[multiplier, divisor, list]),
                dimension: point.dimension(),
            };
        };
        self.require_coordinates(*modulus);
        let values = self.each(values, |this, value| {
            let product = this.multiply(multiplier, value);
            let scaled = this.rounded(product, divisor);
            this.narrow(scaled)
        });
        Short(Numbers { modulus: *modulus, values })
    }

    fn in_plane(&mut self, point: Vert) -> Numbers {
        let Short(numbers) = self.of_dimension(point, Known(2)) else { unreachable!("two is short") };
        self.require_coordinates(numbers.modulus);
        numbers
    }

    /// The scaled cosine and sine. A loop often turns through one angle, so each `rot` keeps its last.
    fn turn(&mut self, angle: Int) -> [Word; 2] {
        let kept = ["part", "whole", "turn"].map(|name| self.code.global(&Global::new(name, Value::int(0))));
        let [part, whole, both] = kept.map(|place| Word::Changing(place.into()));
        let alike = [self.same(part, angle.value), self.same(whole, angle.modulus)];
        let is_kept = self.both(alike[0], alike[1]);
        let is_new = self.not(is_kept);
        self.when(is_new, |this| {
            let both = this.call(&TURN, &[angle.value, angle.modulus]);
            kept.into_iter()
                .zip([angle.value, angle.modulus, both])
                .for_each(|(to, word)| this.set(to, word));
        });
        let raised = [self.quotient(both, Known(TURN_BASE)), self.modulo(both, Known(TURN_BASE))];
        raised.map(|raised| self.subtract(raised, Known(TURN_SCALE)))
    }

    pub(super) fn rotate(&mut self, point: Vert, angle: Int, centre: Vert) -> Vert {
        let (point, centre) = (self.in_plane(point), self.in_plane(centre));
        let is_angle = self.less(Known(1), angle.modulus);
        self.require(is_angle, Refusal::Angle, [angle.modulus, Known(0)]);
        let [cos, sin] = if let (Known(part), Known(whole @ 2..)) = (angle.value, angle.modulus) {
            turn(part, whole).map(Known)
        } else {
            self.turn(angle)
        };
        let [x, y] = [0, 1].map(|axis| self.subtract(point.values[axis], centre.values[axis]));
        let [xc, ys, xs, yc] = [[x, cos], [y, sin], [x, sin], [y, cos]].map(|[a, b]| self.multiply(a, b));
        let turned = [self.subtract(xc, ys), self.add(xs, yc)];
        let values = [0, 1].map(|axis| {
            let offset = self.rounded(turned[axis], Known(TURN_SCALE));
            let exact = self.add(centre.values[axis], offset);
            self.narrow(exact)
        });
        Short(Numbers { modulus: self.greater(point.modulus, centre.modulus), values: values.into() })
    }

    pub(super) fn reflect(&mut self, points: [Vert; 3]) -> Vert {
        let lists = points.map(|point| {
            let point = Short(self.in_plane(point));
            self.vert_list(&point)
        });
        let image = self.call(&REFLECT, &lists);
        self.vert_in(image, Some(Known(2)))
    }

    fn component_place(&mut self, vert: &Vert, index: Int) -> Word {
        let dimension = self.dimension(vert);
        let has_components = self.less(Known(0), dimension);
        self.require(has_components, Refusal::NoComponents, [Known(0); 2]);
        self.place(index, dimension)
    }

    pub(super) fn component(&mut self, vert: &Vert, index: Int) -> Int {
        let (place, modulus) = (self.component_place(vert, index), self.modulus(vert));
        if let (Short(numbers), Known(place)) = (vert, place)
            && let Some(&value) = numbers.values.get((place as usize).wrapping_sub(1))
        {
            return Int { modulus, value };
        }
        let list = self.vert_list(vert);
        Int { modulus, value: self.item(list, place) }
    }

    /// `V[I] := e` on the list that a place holds. Nothing changes unless all is well.
    pub(super) fn set_component(&mut self, list: Place, dimension: Option<Word>, index: Int, int: Int) {
        let vert = Long { list: Word::Changing(list.into()), dimension };
        let (place, own) = (self.component_place(&vert, index), self.modulus(&vert));
        let modulus = self.common(own, int.modulus);
        let (value, grows) = (self.raised(&int.into(), modulus)[0], self.less(own, modulus));
        self.when(grows, |this| {
            let coerced = this.call(&COERCE_VECTOR, &[Word::Changing(list.into()), modulus]);
            this.set(list, coerced);
        });
        self.set_item(list, place, value);
    }

    /// The vector with one component replaced.
    pub(super) fn with_component(&mut self, vert: &Vert, index: Int, int: Int) -> Vert {
        let Short(numbers) = vert else {
            let list = self.vert_list(vert);
            let copy = self.register_with(list);
            self.set_component(copy.into(), vert.dimension(), index, int);
            return Long { list: Word::Fixed(copy.into()), dimension: vert.dimension() };
        };
        let (place, modulus) = (self.component_place(vert, index), self.common(numbers.modulus, int.modulus));
        let (new, old) = (self.raised(&int.into(), modulus)[0], self.raised(numbers, modulus));
        let replace = |(old, here)| {
            let is_here = self.same(place, Known(here));
            self.either(is_here, new, old)
        };
        Short(Numbers { modulus, values: old.into_iter().zip(1..).map(replace).collect() })
    }

    /// Where the vector at a place starts, among points of this dimension.
    fn row(&mut self, place: Word, dimension: i64) -> Word {
        let end = self.multiply(place, Known(dimension + 1));
        self.add(end, Known(Points::START as i64 - dimension - 1))
    }

    pub(super) fn point(&mut self, points: Word, dimension: Option<Word>, place: Word) -> Vert {
        let Some(short) = short(dimension) else {
            let list = self.call(&VERTEX, &[points, place]);
            return Long { list: self.call(&WORDS, &[list]), dimension };
        };
        let start = self.row(place, short);
        Short(self.numbers_at(points, start, short))
    }

    pub(super) fn set_point(&mut self, points: Place, dimension: Word, place: Word, vert: Vert) {
        match self.of_dimension(vert, dimension) {
            Short(Numbers { modulus, values }) => {
                let start = self.row(place, values.len() as i64);
                for (word, offset) in [modulus].into_iter().chain(values).zip(0..) {
                    let position = self.add(start, Known(offset));
                    self.set_item(points, position, word);
                }
            }
            Long { list, .. } => self.change_in_place(points, &SET_POINT, [place, list]),
        }
    }

    /// Has a primitive that cannot fail replace a list. The place lets go first, so that none is copied.
    pub(super) fn change_in_place(&mut self, list: Place, change: &'static Primitive, [a, b]: [Word; 2]) {
        let old = self.snapshot(Word::Changing(list.into()));
        let nothing = self.list(&[Known(0)]);
        self.set(list, nothing);
        let new = self.call(change, &[old, a, b]);
        self.set(list, new);
    }
}
