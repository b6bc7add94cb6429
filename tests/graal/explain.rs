//! What `knarr explain` says of sets, and that typed code needs neither guesses nor the library.

use crate::common::{finish, knarr};

fn explained(program: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.graal"), program).unwrap();
    finish(knarr(folder.path()).args(["explain", "--eager", "p.graal"]), b"").output
}

#[test]
fn each_choice_for_sets_is_shown() {
    let report = explained(
        "begin graph G[3]; set u, v, Front, Seen; integer property age;
           u := create(age: 1); assign(G, u - create); Front := u;
           Front := padj(G, Front) ~ Seen;
           Seen := Seen union Front;
           for all v in nadj(G, u) do print(v <= Seen, size(Seen inter Front))
         end",
    );
    for remark in [
        "u: at most one atom, held as an integer",
        "v: at most one atom",
        "Seen: a sorted vector or a bit set",
        "age: a column",
        "through a hash index",
        "`padj` is fused",
        "`nadj` is fused",
        "updated in place",
        "inclusion is one lookup",
        "counted and not built",
    ] {
        assert!(report.contains(remark), "{remark}\n{report}");
    }
}

#[test]
fn name_parameters_that_are_variables_or_constants_cost_nothing() {
    let report = explained(
        "begin
           procedure scale(v, n, by); array v; integer n; real by;
           begin integer i; for i := 1 step 1 until n do v[i] := (v[i] + i div 2) * by end;
           procedure outer(n); value n; integer n;
           begin array w[1:n]; scale(w, n, 0.5); print(w[n]) end;
           outer(100)
         end",
    );
    assert!(report.starts_with("25\n") && report.contains("side exits: 0"), "{report}");
    let costs = ["thunk", "through the machine", "it is given"];
    assert!(costs.iter().all(|cost| !report.contains(cost)), "{report}");
}
