//! The data algebra, for what is not lowered to arithmetic on words.

use crate::front::arca::cayley::geometry::{self, TURN_SCALE};
use crate::front::arca::cayley::{
    Points, Refusal, Sort, colours, diagrams, integers, recent, vectors, words,
};
use knarr_runtime::primitives::Effect;
use knarr_runtime::primitives::{Native, Rule};
use knarr_runtime::{Primitive, Tag, Value};

use super::{shared, word};

/// Refuses an exact result that has left 64 bits. On a word, the compiled form does nothing.
pub static NARROW: Primitive = Primitive::unary(&["NARROW"], Effect::Pure, |exact| {
    if exact.tag() == Tag::Int { exact } else { integers::overflow() }
})
.native(Native::Floor)
.rule(Rule::Integer);

/// [`TURN`] gives the cosine times this, plus the sine. Both are first raised by [`TURN_SCALE`].
pub const TURN_BASE: i64 = 4 * TURN_SCALE;

primitives! {
    /// The number of a [`Refusal`], and the two that it tells.
    REFUSE: Outside -> Unknown = many |it| Refusal::ALL[word(&it[0]) as usize].raise(word(&it[1]), word(&it[2]));
    /// Its argument. Code that is compiled before it has run learns from this how the list is stored.
    WORDS: Pure -> Integers = unary |list| list;
    INITIAL: Pure -> Integers = binary |sort, weight| shared::<Sort>(&sort).initial(word(&weight));
    EQUAL: Outside -> Boolean = many |it| Value::bool(shared::<Sort>(&it[0]).equal(&it[1], &it[2]));

    INVERT_RESIDUE: Pure -> Integer =
        binary |value, modulus| Value::int(integers::inverse(word(&value), word(&modulus)));
    WITHIN_PART: Pure -> Integers = binary |index, sizes| integers::within_part(&index, words(&sizes));

    COERCE_VECTOR: Pure -> Integers = binary |vector, modulus| vectors::coerce(&vector, word(&modulus));
    CONCATENATE: Outside -> Integers = many |all| vectors::concatenate(all);
    RUN: Outside -> Integers = many |it| vectors::run(word(&it[0]), word(&it[1]), word(&it[2]));
    INTERVAL: Pure -> Integers = binary |first, last| vectors::interval(word(&first), word(&last));
    SUM: Pure -> Integers = binary |left, right| vectors::sum(words(&left), words(&right));
    TIMES: Pure -> Integers = binary |scalar, vector| vectors::times(words(&scalar), words(&vector));
    INNER_PRODUCT: Pure -> Integers = binary |left, right| vectors::inner_product(words(&left), words(&right));
    SCALE: Outside -> Integers = many |it| geometry::scale(word(&it[0]), word(&it[1]), words(&it[2]));
    REFLECT: Outside -> Integers = many |it| geometry::reflect([0, 1, 2].map(|position| words(&it[position])));
    TURN: Pure -> Integer = binary |part, whole| {
        let [cos, sin] = geometry::turn(word(&part), word(&whole));
        Value::int((cos + TURN_SCALE) * TURN_BASE + sin + TURN_SCALE)
    };

    COERCE_COLOUR: Pure -> Integers = binary |colour, degree| colours::coerce(&colour, word(&degree));
    CYCLE: Pure -> Integers = binary |entries, closed| colours::cycle(words(&entries), word(&closed) == 1);
    PERMUTATION: Pure -> Integers = unary |images| colours::permutation(words(&images));
    COMPOSE: Pure -> Integers = binary |left, right| colours::compose(&left, &right);
    SUPERPOSE: Pure -> Integers = binary |left, right| colours::superpose(&left, &right);
    JOIN_COLOURS: Pure -> Integers = binary |left, right| colours::join(words(&left), words(&right));
    INVERT_COLOUR: Pure -> Integers = unary |colour| colours::inverse(words(&colour));
    POWER: Pure -> Integers = binary |colour, exponent| colours::power(&colour, word(&exponent));
    /// `COMPOSE` or `POWER`, for a result of which only one edge is wanted.
    RECENT_PRODUCT: Pure -> Integers = binary recent::product;
    IMAGE: Pure -> Integer = binary |colour, index| Value::int(colours::image(words(&colour), &index));
    SET_IMAGE: Outside -> Integers = many |it| colours::edit(&it[0], &it[1..]);
    OVERLAY: Outside -> Integers = many |it| colours::overlay(words(&it[0]), words(&it[1]), words(&it[2]));

    ZERO_POINTS: Pure -> Integers = binary |size, dimension| Points::zeros(word(&size), word(&dimension));
    /// The points, if all have the dimension.
    OF_DIMENSION: Pure -> Integers = binary |points, dimension| {
        Points::of(&points).require_dimension(word(&dimension));
        points
    };
    /// Takes the points, a place and a vector.
    SET_POINT: Outside -> Integers = many |it| {
        Points::replace(std::mem::take(&mut it[0]), &[word(&it[1])], [words(&it[2])].into_iter())
    };
    /// Takes the points, some places and other points.
    SET_POINTS: Outside -> Integers = many |it| {
        Points::replace(std::mem::take(&mut it[0]), words(&it[1]), Points::of(&it[2]).iter())
    };
    PLACES: Pure -> Integers = binary |indices, size| diagrams::places(words(&indices), word(&size) as usize);
    SELECT: Pure -> Unknown = binary |diagram, positions| diagrams::select(&diagram, words(&positions));
    RESTRICT: Pure -> Unknown = binary |diagram, indices| diagrams::restrict(&diagram, &indices);
    JOIN: Pure -> Unknown = binary |left, right| diagrams::join(&left, &right);
    PRODUCT: Pure -> Unknown = binary |left, right| diagrams::product(&left, &right);
}
