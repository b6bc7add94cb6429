//! Graphs whose nodes and arcs are atoms, the properties of atoms, and graphs in files.
//!
//! The model is that of Rheinboldt, Basili and Mesztenyi, "On a Programming Language for Graph
//! Algorithms". Misuse ends the action through [`knarr_runtime::limits::refuse`].

pub mod atoms;
mod column;
pub mod files;
mod graph;
mod operators;
mod property;
mod rows;

pub use graph::{Graph, Module};
pub use operators::{Image, Operator, Side};
pub use property::Property;
