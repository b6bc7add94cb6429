//! Random programs must print the same in every mode, and with their optimisations defeated.
//!
//! The seeds are fixed. `KNARR_SEEDS=FROM..TO` tries others, and a failing program is left in a file.

use crate::common::{MODES, Mode, first_difference, run_as};
use crate::{generate, interpret};

/// Linking takes longer than running, so only some programs are built.
const BUILT_ONE_IN: u64 = 10;

fn fault_of(seed: u64) -> Option<String> {
    let block = generate::block(seed);
    let plain = block.replace('@', "");
    // No set is fused, updated in place or known to be single, and parameters need cells and closures.
    let hindered = format!("begin procedure main; {}; main end", block.replace('@', "same"));
    let wanted = interpret(&plain, "");
    let modes = MODES.into_iter().filter(|&mode| mode != Mode::Built || seed.is_multiple_of(BUILT_ONE_IN));
    let mut runs = modes.flat_map(|mode| [(mode, &plain), (mode, &hindered)]).skip(1);
    let (program, fault) = match wanted.status {
        Some(0) => runs.find_map(|(mode, program)| {
            let got = run_as(mode, "p.graal", program, b"");
            let failure = (got.status != Some(0) || !got.errors.is_empty())
                .then(|| format!("{:?}: {}", got.status, got.errors));
            Some((
                program,
                format!("{mode:?}: {}", failure.or_else(|| first_difference(&got.output, &wanted.output))?),
            ))
        })?,
        _ => (&plain, format!("the interpreter failed: {}", wanted.errors)),
    };
    let file = format!("{}/graal-{seed}.graal", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&file, program).unwrap();
    Some(format!("{file}: {fault:.600}"))
}

#[test]
fn random_programs_agree() {
    let seeds = std::env::var("KNARR_SEEDS").unwrap_or("0..30".into());
    let (from, to) = seeds.split_once("..").unwrap();
    let faults: Vec<String> = (from.parse().unwrap()..to.parse().unwrap()).filter_map(fault_of).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
