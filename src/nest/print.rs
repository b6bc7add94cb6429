//! Nests as text, for `knarr explain`.

use std::fmt::Write;
use std::rc::Rc;

use foldhash::HashMap;

use super::plan::Plan;
use super::run::Pass;
use super::wide::Kernels;
use super::{Affine, Array, Node, Op};

/// What one pass did.
pub struct Report {
    pub summary: String,
    /// Its nodes, and what becomes of each.
    pub listing: String,
    pub machine_code: String,
}

fn shape_text(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

impl std::fmt::Display for Affine {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let term = |(axis, &step): (usize, &i64)| match step {
            0 => None,
            1 => Some(format!("i{axis}")),
            _ => Some(format!("{step} i{axis}")),
        };
        let mut terms: Vec<String> = self.steps.iter().enumerate().filter_map(term).collect();
        if self.offset != 0 || terms.is_empty() {
            terms.push(self.offset.to_string());
        }
        out.write_str(&terms.join(" + "))
    }
}

#[derive(Default)]
struct Printer {
    names: HashMap<*const Node, String>,
    notes: HashMap<*const Node, &'static str>,
    text: String,
}

impl Printer {
    fn name(&mut self, node: &Array) -> String {
        match (node.as_constant(), self.names.get(&Rc::as_ptr(node))) {
            (_, Some(known)) => return known.clone(),
            (Some(bits), _) if node.shape.is_empty() && node.kind == crate::ir::Kind::Real => {
                return format!("{:?}", f64::from_bits(bits));
            }
            (Some(bits), _) if node.shape.is_empty() => return (bits as i64).to_string(),
            _ => {}
        }
        let (op, mut operands) = (node.op(), Vec::new());
        op.for_each_operand(|operand| operands.push(self.name(operand)));
        let all = operands.join(", ");
        let work = match &*op {
            Op::Mark(_) if !self.notes.contains_key(&Rc::as_ptr(node)) => return all,
            Op::Mark(_) => all,
            Op::Stored(_) => "stored".into(),
            Op::Constant(bits) => format!("filled with {bits:#x}"),
            Op::Ramp(function) => function.to_string(),
            Op::Apply(operation, _) => format!("{operation:?} {all}"),
            Op::View(_, map) => {
                format!("{all}[{}]", map.iter().map(Affine::to_string).collect::<Vec<_>>().join(", "))
            }
            Op::Reshape(_) => format!("reshape {all}"),
            Op::Patches(_, patches) => {
                let laid = patches
                    .iter()
                    .zip(&operands[1..])
                    .map(|((start, _), name)| format!(", {name} at {start:?}"));
                operands[0].clone() + &laid.collect::<String>()
            }
            Op::Gather(..) => format!("gather {all}"),
            Op::Reduce { combine, axis, .. } => format!("fold {combine:?} along i{axis} from {all}"),
            Op::Rows(work, _) => format!("{work:?} of each row of {all}"),
        };
        let (name, note) =
            (format!("n{}", self.names.len()), self.notes.get(&Rc::as_ptr(node)).unwrap_or(&""));
        _ = writeln!(self.text, "{name}: {:?}[{}] = {work}{note}", node.kind, shape_text(&node.shape));
        self.names.insert(Rc::as_ptr(node), name.clone());
        name
    }
}

impl Report {
    pub(super) fn of(roots: &[Array], plan: &Plan, pass: &Pass, kernels: &Kernels) -> Self {
        let (mut printer, outputs) = (Printer::default(), || plan.stages.iter().flatten());
        for output in outputs() {
            printer.notes.insert(
                Rc::as_ptr(&output.node),
                if output.is_kept { "  ; kept" } else { "  ; a tile at a time" },
            );
        }
        roots.iter().for_each(|root| _ = printer.name(root));
        let lane = pass.parts().map(|part| part.lane).max().unwrap_or(8);
        let kept = match outputs().filter(|output| output.is_kept).count() {
            0 => "no new array".into(),
            1 => "one array".into(),
            several => format!("{several} arrays"),
        };
        let summary = format!(
            "a loop nest over {}, in vectors of {} {}-bit lanes{}, on {}, storing {kept}",
            shape_text(&roots[0].shape),
            kernels.vector_bytes() / usize::from(lane),
            8 * lane,
            if pass.parts().any(|part| part.is_buffered) { " with some items gathered first" } else { "" },
            if pass.is_worth_sharing() { "all threads" } else { "one thread" },
        );
        let mut codes: Vec<&str> = pass.parts().map(|part| kernels.listing(part.code())).collect();
        codes.dedup();
        Self { summary, listing: printer.text, machine_code: codes.join("\n") }
    }
}
