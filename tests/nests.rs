//! Which programs become loop nests. What they give is the business of the differential tests.
#![cfg(target_arch = "x86_64")]

mod common;

use common::{finish, knarr};

/// What `explain` says of the last line of a program. `None` if the processor has no nests.
fn last_remarks(name: &str, program: &str) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), program).unwrap();
    let done = finish(knarr(folder.path()).env_remove("KNARR_VECTORS").args(["explain", name]), b"");
    assert_eq!(done.status, Some(0), "{}", done.errors);
    let place = format!("{name}:{}:", program.lines().count());
    let remarks = done.output.split_once(&place).map_or("", |(_, remarks)| remarks);
    is_x86_feature_detected!("avx2").then(|| remarks.to_owned())
}

fn nial_remarks(statement: &str) -> Option<String> {
    last_remarks("p.ndf", &format!("X := sin tell 200000; Y := X * 0.;\n\n{statement};"))
}

#[test]
fn each_spelling_of_a_stencil_is_one_nest() {
    let spellings = [
        "Y := (0. hitch front X) + X * 0.5",
        "Y := -1 rotate X + X * 0.5",
        "Y := EACH (OP I { X@I + X@(I + 1) * 0.5 }) tell 199999",
        "FOR I WITH tell 199999 DO Y@I := X@I + X@(I + 1) * 0.5; ENDFOR",
    ];
    for remarks in spellings.into_iter().filter_map(nial_remarks) {
        assert_eq!(remarks.matches("a loop nest over").count(), 1, "{remarks}");
    }
}

#[test]
fn a_recurrence_is_refused_with_its_reason() {
    if let Some(remarks) = nial_remarks("FOR I WITH count 199999 DO Y@I := Y@(I - 1) + X@I; ENDFOR") {
        assert!(remarks.contains("not a loop nest: a turn reads or overwrites an item"), "{remarks}");
    }
}

#[test]
fn a_pivot_row_that_keeps_its_items_is_no_dependence() {
    let statement = "D := 400 400 reshape abs X; FOR I WITH tell 400 DO FOR J WITH tell 400 DO \
                     D@[I, J] := D@[I, J] min (D@[I, 9] + D@[9, J]); ENDFOR; ENDFOR";
    if let Some(remarks) = nial_remarks(statement) {
        assert!(remarks.contains("× 400,") && !remarks.contains("not a loop nest"), "{remarks}");
    }
}

#[test]
fn a_loop_in_algol_is_a_nest() {
    let program = "begin real array x[1:200000]; integer i;\n\
                   for i := 1 step 1 until 200000 do x[i] := i * 0.5; print(x[7]) end";
    if let Some(remarks) = last_remarks("p.a60", program) {
        assert!(remarks.contains("a loop nest over"), "{remarks}");
    }
}

#[test]
fn a_short_inner_loop_runs_in_vectors_unless_its_turns_depend_on_each_other() {
    let remarks = |source| {
        nial_remarks(&format!(
            "FOR K WITH tell 3000 DO FOR I WITH tell (K mod 9 + 40) DO Y@I := {source}; ENDFOR; S := S + Y@7; ENDFOR"
        )
        .replace("FOR K", "S := 0.; FOR K"))
    };
    if let Some((free, carried)) = remarks("Y@I + X@I").zip(remarks("S := S * 0.5 + X@I")) {
        assert!(free.contains("this loop runs in vectors"), "{free}");
        assert!(!carried.contains("this loop runs in vectors"), "{carried}");
    }
}
