//! AGC, Durand-Lose's language of exact numbers and signal machines.
//!
//! | Folder | Job |
//! |---|---|
//! | `syntax` | text to trees |
//! | `lower` | trees to IR, in an open form that always works and a closed one that is fast |
//! | `values` | numbers, lists and contexts, and the freeing of cycles |
//! | `running` | calls, loading, and choosing between the two forms |
//! | `library` | the predefined functions and members |
//! | `signals`, `diagram` | the simulator and its drawings, which know nothing of the language |

mod diagram;
mod import;
mod library;
mod lower;
mod plan;
mod prompt;
mod running;
mod session;
mod signals;
mod syntax;
mod values;

use super::Notation;

pub static NOTATION: Notation = Notation {
    name: "agc",
    extensions: &["agc"],
    run: session::run,
    plan: plan::plan,
    prompt: Some(prompt::prompt),
    import: import::import,
};
