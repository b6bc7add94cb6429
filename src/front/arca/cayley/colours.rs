//! Colours: partial permutations of the places from 1 to a degree, or of all integers for degree 0.

use super::integers::{place, place_of, plain, principal};
use super::vectors::vector;
use super::{Refusal, headed, owned, words};
use knarr_runtime::{Buffer, Value, limits};

/// The sources and images of a colour of degree 0.
pub(super) fn pairs(colour: &[i64]) -> &[[i64; 2]] {
    colour[1..].as_chunks().0
}

fn from_pairs(pairs: impl Iterator<Item = [i64; 2]>) -> Value {
    let mut colour = owned(vector(0, pairs.flatten()));
    colour[1..].as_chunks_mut::<2>().0.sort();
    colour.into_list()
}

fn look_up(colour: &[i64], source: i64) -> Option<i64> {
    let pairs = pairs(colour);
    pairs.binary_search_by_key(&source, |pair| pair[0]).ok().map(|found| pairs[found][1])
}

/// The edges of a colour of positive degree.
fn edges(colour: &[i64]) -> impl Iterator<Item = (usize, usize)> {
    colour.iter().map(|&image| image as usize).enumerate().skip(1).filter(|&(_, image)| image != 0)
}

/// Ends the action unless the images, of a colour of positive degree, all differ.
fn one_to_one(colour: Buffer<i64>) -> Value {
    let mut reached = Buffer::filled(false, colour.len());
    for (_, image) in edges(&colour) {
        if std::mem::replace(&mut reached[image], true) {
            Refusal::Collision.raise(image as i64, 0);
        }
    }
    colour.into_list()
}

pub fn coerce(value: &Value, degree: i64) -> Value {
    match words(value)[0] {
        own if own == degree => return value.clone(),
        0 => {}
        own => Refusal::Degree.raise(own, degree),
    }
    let mut colour = headed(degree, degree as usize);
    for pair in pairs(words(value)) {
        let [source, image] = pair.map(|end| principal(end.into(), degree));
        if std::mem::replace(&mut colour[source as usize], image) != 0 {
            limits::refuse(format!(
                "the colour would not be one-to-one at degree {degree}: two edges would start at {source}"
            ));
        }
    }
    one_to_one(colour)
}

fn coerce_both(left: &Value, right: &Value) -> [Value; 2] {
    let degree = Refusal::Degrees.common(words(left)[0], words(right)[0]);
    [coerce(left, degree), coerce(right, degree)]
}

/// The colour that takes each entry of a vector to the next and, if `closed`, the last to the first.
pub fn cycle(entries: &[i64], closed: bool) -> Value {
    let (degree, mut places) = (entries[0], Buffer::from(&entries[1..]));
    if degree == 1 {
        places.fill(1);
    }
    let mut sorted = Buffer::from(&places[..]);
    sorted.sort_unstable();
    if let Some(twice) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        limits::refuse(format!("the entries of a cycle must differ, but {} comes twice", twice[0]));
    }
    let next = places.iter().skip(1).chain(places.first().filter(|_| closed));
    coerce(&from_pairs(places.iter().zip(next).map(|(&from, &to)| [from, to])), degree)
}

/// The permutation that has a vector's components as its images.
pub fn permutation(images: &[i64]) -> Value {
    let degree = images.len() - 1;
    let places = images[1..].iter().map(|&image| place_of(images[0], image, degree) as i64);
    one_to_one(owned(vector(degree as i64, places)))
}

/// The right colour, and then the left.
pub fn compose(left: &Value, right: &Value) -> Value {
    let both = coerce_both(left, right);
    let [left, right] = both.each_ref().map(words);
    if left[0] == 0 {
        return from_pairs(pairs(right).iter().filter_map(|&[from, via]| Some([from, look_up(left, via)?])));
    }
    vector(left[0], right[1..].iter().map(|&via| if via == 0 { 0 } else { left[via as usize] }))
}

pub fn inverse(colour: &[i64]) -> Value {
    if colour[0] == 0 {
        return from_pairs(pairs(colour).iter().map(|&[source, image]| [image, source]));
    }
    let mut sources = headed(colour[0], colour.len() - 1);
    edges(colour).for_each(|(source, image)| sources[image] = source as i64);
    sources.into_list()
}

pub fn power(value: &Value, exponent: i64) -> Value {
    let base = if exponent < 0 { inverse(words(value)) } else { value.clone() };
    match (exponent.unsigned_abs(), words(&base)) {
        (0, colour @ [0, ..]) => from_pairs(pairs(colour).iter().map(|&[source, _]| [source; 2])),
        (0, colour) => {
            vector(colour[0], colour[1..].iter().zip(1..).map(|(&image, place)| place * image.signum()))
        }
        (times @ 5.., colour) if colour[0] > 0 => power_by_orbits(colour, times),
        (times, _) => (0..times.ilog2()).rev().fold(base.clone(), |power, bit| {
            let square = compose(&power, &power);
            if times >> bit & 1 == 1 { compose(&square, &base) } else { square }
        }),
    }
}

/// Takes the same time for any exponent, by shifting each path and each cycle along itself.
fn power_by_orbits(colour: &[i64], times: u64) -> Value {
    let mut power = headed(colour[0], colour.len() - 1);
    let mut reached = Buffer::filled(false, colour.len());
    colour[1..].iter().for_each(|&image| reached[image as usize] = true);
    let (mut done, mut orbit) = (Buffer::filled(false, colour.len()), Buffer::<i64>::default());
    done[0] = true;
    // Paths go first, each from its start, so that only cycles are left.
    for closed in [false, true] {
        for start in 1..colour.len() {
            if done[start] || reached[start] != closed {
                continue;
            }
            orbit.truncate(0);
            let mut place = start;
            while !std::mem::replace(&mut done[place], true) {
                orbit.push(place as i64);
                place = colour[place] as usize;
            }
            let length = orbit.len() as u64;
            let (front, back) =
                orbit.split_at(if closed { times % length } else { times.min(length) } as usize);
            let (early, late) = orbit.split_at(back.len());
            early.iter().zip(back).for_each(|(&source, &image)| power[source as usize] = image);
            if closed {
                late.iter().zip(front).for_each(|(&source, &image)| power[source as usize] = image);
            }
        }
    }
    power.into_list()
}

/// The right colour where it is defined, and the left elsewhere.
pub fn superpose(left: &Value, right: &Value) -> Value {
    let both = coerce_both(left, right);
    let [left, right] = both.each_ref().map(words);
    if left[0] > 0 {
        return one_to_one(
            left.iter().zip(right).map(|(&old, &new)| if new == 0 { old } else { new }).collect(),
        );
    }
    let backwards = inverse(right);
    let kept = pairs(left).iter().filter(|pair| look_up(right, pair[0]).is_none()).inspect(|pair| {
        if look_up(words(&backwards), pair[1]).is_some() {
            Refusal::Collision.raise(pair[1], 0);
        }
    });
    from_pairs(kept.chain(pairs(right)).copied())
}

/// The two side by side, with the places of the right after those of the left.
pub fn join(left: &[i64], right: &[i64]) -> Value {
    if left[0] == 0 || right[0] == 0 {
        limits::refuse("`::` needs colours of a positive degree: give an entry a modulus, as in `{1%3,2}`");
    }
    let moved = right[1..].iter().map(|&image| if image == 0 { 0 } else { image + left[0] });
    vector(left[0] + right[0], left[1..].iter().copied().chain(moved))
}

/// The image under a colour of degree 0.
pub fn image(colour: &[i64], index: &Value) -> i64 {
    look_up(colour, plain(index)).unwrap_or_else(|| Refusal::Undefined.raise(plain(index), 0))
}

/// The colour after a run of assignments, each an index and then its image.
pub fn edit(value: &Value, edits: &[Value]) -> Value {
    let (edits, degree) = (edits.as_chunks::<2>().0, words(value)[0] as usize);
    if degree == 0 {
        let edge = |edit: &[Value; 2]| from_pairs([edit.each_ref().map(plain)].into_iter());
        return edits.iter().fold(value.clone(), |colour, edit| superpose(&colour, &edge(edit)));
    }
    let (mut colour, mut sources) = (owned(value.clone()), owned(inverse(words(value))));
    for edit in edits {
        let [source, image] = edit.each_ref().map(|end| place(end, degree));
        if ![0, source as i64].contains(&sources[image]) {
            Refusal::Collision.raise(image as i64, 0);
        }
        sources[colour[source] as usize] = 0;
        (colour[source], sources[image]) = (image as i64, source as i64);
    }
    colour.into_list()
}

pub(super) fn equal(left: &Value, right: &Value) -> bool {
    if words(left)[0].min(words(right)[0]) > 0 {
        return left == right;
    }
    let [left, right] = coerce_both(left, right);
    left == right
}

fn numbering(places: &[i64]) -> foldhash::HashMap<i64, i64> {
    places.iter().copied().zip(1..).collect()
}

/// The edges between some places, which are numbered anew.
pub fn restrict(colour: &[i64], places: &[i64]) -> Value {
    let numbers = numbering(places);
    let image = |&place: &i64| numbers.get(&colour[place as usize]).copied().unwrap_or(0);
    vector(places.len() as i64, places.iter().map(image))
}

/// The colour with the edges between some places replaced by those of `part`, which numbers them from 1.
pub fn overlay(colour: &[i64], places: &[i64], part: &[i64]) -> Value {
    let (numbers, mut colour) = (numbering(places), Buffer::from(colour));
    for (&place, &new) in places.iter().zip(&part[1..]) {
        let image = &mut colour[place as usize];
        if new != 0 {
            *image = places[new as usize - 1];
        } else if numbers.contains_key(image) {
            *image = 0;
        }
    }
    one_to_one(colour)
}

/// A colour of one factor in a product, which has `outer` vertices on its left and `inner` on its right.
pub fn spread(colour: &[i64], outer: usize, inner: usize) -> Value {
    let (own, inner) = (colour[0], inner as i64);
    let size = Value::tally_of(&[outer, own as usize, inner as usize]);
    let mut spread = Buffer::with_capacity(size + 1);
    spread.push(size as i64);
    for start in (0..outer as i64).map(|block| block * own * inner) {
        let moved =
            |image: i64, offset| if image == 0 { 0 } else { start + (image - 1) * inner + offset + 1 };
        if inner == 1 {
            spread.extend(colour[1..].iter().map(|&image| moved(image, 0)));
        } else {
            colour[1..]
                .iter()
                .for_each(|&image| spread.extend((0..inner).map(|offset| moved(image, offset))));
        }
    }
    spread.into_list()
}
