//! The workspace: loading definitions, listing names, and the session's switches.

use knarr_runtime::Stop;
use knarr_runtime::primitives::{Effect, Group};

use super::{expression, operation};
use crate::front::nial::session::{Origin, Session};

pub static GROUP: Group = Group {
    title: "The workspace",
    primitives: &[
        operation!("loaddefs", |session, request| session.load_script(Origin::Path, &request)),
        operation!("library", |session, request| session.load_script(Origin::Library, &request)),
        expression!("bye", |_| Err(Box::new(Stop::Exit(0)))).effect(Effect::Outside),
    ],
};
