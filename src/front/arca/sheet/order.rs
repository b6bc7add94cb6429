//! Finding cycles, at a cost that does not grow with the length of a chain.
//!
//! Ranks keep the nodes in the order of their dependences, so most assignments need no search.
//! Otherwise two searches take turns: through the users, and through the uses. Whichever ends
//! first has found a cycle, or all the nodes that must move to that end of the order.

use smallvec::SmallVec;

use super::{Graph, Id};

/// The ranks that have been given out, and the searches that have been made.
#[derive(Default)]
pub struct Order {
    lowest: i64,
    highest: i64,
    searches: u64,
}

impl Order {
    pub fn above_all(&mut self) -> i64 {
        self.highest += 1;
        self.highest
    }
}

/// For each direction: twice the number of the last search that reached a node, and one more once it left.
pub type Marks = [u64; 2];

const THROUGH_USERS: usize = 0;

struct Search<'a> {
    direction: usize,
    roots: &'a [Id],
    /// Each node with how many of its edges have been followed.
    path: Vec<(Id, usize)>,
    /// Each comes after all that can be reached from it.
    left: Vec<Id>,
}

impl Search<'_> {
    /// Follows one edge. Tells whether the search is over, or gives the cycle that it has found.
    fn step(&mut self, graph: &mut Graph) -> Result<bool, Vec<Id>> {
        let entered = 2 * graph.order.searches;
        let next = match self.path.last_mut() {
            None => match self.roots.split_off_first() {
                Some(&root) => root,
                None => return Ok(true),
            },
            Some((id, followed)) => {
                let node = &mut graph.nodes[*id];
                let edges = if self.direction == THROUGH_USERS { &node.users } else { &node.uses };
                let Some(edge) = edges.get(*followed) else {
                    node.marks[self.direction] = entered + 1;
                    self.left.push(*id);
                    self.path.pop();
                    return Ok(false);
                };
                *followed += 1;
                edge.node as usize
            }
        };
        let mark = &mut graph.nodes[next].marks[self.direction];
        if *mark == entered {
            let mut cycle: Vec<Id> =
                self.path.iter().map(|&(id, _)| id).skip_while(|&id| id != next).collect();
            if self.direction == THROUGH_USERS {
                cycle.reverse();
            }
            return Err(cycle);
        }
        if *mark < entered {
            *mark = entered;
            self.path.push((next, 0));
        }
        Ok(false)
    }
}

impl Graph {
    /// Mends the ranks after these nodes got new uses. If it cannot, it changes none, and gives a
    /// cycle that starts at one of the nodes, in which each uses the next.
    pub(super) fn restore_order(&mut self, changed: impl Iterator<Item = Id>) -> Result<(), Vec<Id>> {
        let is_misplaced = |&id: &Id| {
            self.nodes[id].uses.iter().any(|edge| self.nodes[edge.node as usize].rank >= self.nodes[id].rank)
        };
        let roots: SmallVec<[Id; 1]> = changed.filter(is_misplaced).collect();
        if roots.is_empty() {
            return Ok(());
        }
        self.order.searches += 1;
        let mut searches =
            [0, 1].map(|direction| Search { direction, roots: &roots, path: Vec::new(), left: Vec::new() });
        let mut turn = 0;
        loop {
            match searches[turn].step(self) {
                Ok(false) => turn = 1 - turn,
                Ok(true) => break,
                Err(mut cycle) => {
                    let roots: foldhash::HashSet<Id> = roots.iter().copied().collect();
                    let start = cycle.iter().position(|id| roots.contains(id)).unwrap_or(0);
                    cycle.rotate_left(start);
                    return Err(cycle);
                }
            }
        }
        for &id in searches[turn].left.iter().rev() {
            self.nodes[id].rank = if turn == THROUGH_USERS {
                self.order.above_all()
            } else {
                self.order.lowest -= 1;
                self.order.lowest
            };
        }
        Ok(())
    }
}
