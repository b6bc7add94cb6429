//! Pictures of diagrams.

mod dot;
mod layout;
mod plane;
mod svg;

use std::path::Path;

use crate::front::arca::cayley::{Points, diagrams, words};
use knarr_runtime::{Value, limits};

use self::plane::Point;

/// The colours of Okabe and Ito, "Color Universal Design", but for yellow, which is faint on white.
const INKS: [&str; 7] = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
/// More than the bytes that a vertex or an edge takes, in the layout and in the text together.
const BYTES_EACH: usize = 400;

#[derive(Clone, Copy)]
pub enum Format {
    Svg,
    Dot,
}

/// A diagram in the plane. Vertices are counted from 0.
struct Figure<'a> {
    title: &'a str,
    points: Vec<Point>,
    edges: Vec<Edge>,
    generators: Vec<Generator>,
}

#[derive(Clone, Copy)]
struct Edge {
    generator: usize,
    from: usize,
    to: usize,
    /// False where the same colour leads back, so that one line stands for both edges.
    directed: bool,
}

struct Generator {
    name: String,
    ink: &'static str,
    /// How often the inks have been used up before this one.
    round: usize,
    directed: bool,
}

impl Format {
    pub fn of(file: &str) -> Option<Self> {
        match Path::new(file).extension()?.to_ascii_lowercase().to_str()? {
            "svg" => Some(Self::Svg),
            "dot" | "gv" => Some(Self::Dot),
            _ => None,
        }
    }

    pub fn draw(self, diagram: &Value, title: &str, letters: &str) -> String {
        let (figure, mut text) = (Figure::of(diagram, title, letters), String::new());
        let layout = layout::Layout::of(&figure);
        let written = match self {
            Self::Svg => svg::write(&mut text, &figure, &layout),
            Self::Dot => dot::write(&mut text, &figure, &layout),
        };
        written.expect("a string takes any text");
        text
    }
}

impl<'a> Figure<'a> {
    fn of(diagram: &Value, title: &'a str, letters: &str) -> Self {
        let points = Points::of(diagrams::points(diagram));
        limits::check_memory(points.size() * (letters.len() + 1) * BYTES_EACH);
        let (mut edges, mut generators) = (Vec::new(), Vec::new());
        for (generator, (colour, letter)) in
            diagrams::colours(diagram).iter().zip(letters.chars()).enumerate()
        {
            let (images, first) = (words(colour), edges.len());
            for (from, to) in
                images.iter().map(|&to| to as usize).enumerate().skip(1).filter(|&(_, to)| to != 0)
            {
                let directed = images[to] as usize != from;
                if directed || from <= to {
                    edges.push(Edge { generator, from: from - 1, to: to - 1, directed });
                }
            }
            // The factors of a product may name their colours alike.
            let name = format!("{letter}{}", "′".repeat(letters[..generator].matches(letter).count()));
            let directed = edges[first..].iter().any(|edge| edge.directed);
            generators.push(Generator {
                name,
                ink: INKS[generator % INKS.len()],
                round: generator / INKS.len(),
                directed,
            });
        }
        Self { title, points: plane::project(points), edges, generators }
    }
}
