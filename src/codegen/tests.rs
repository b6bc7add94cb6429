use super::*;
use crate::lir::{Builder, Op, Terminator, Ty};
use crate::vm::{Range, Raw};

/// Gives zero and the product of two words, or one and the exit's number if that overflows.
fn product() -> Code {
    let mut lir = Builder::new(Vec::new(), |lir, number| [lir.word(1), number]);
    let [a, b] = [(); 2].map(|()| lir.parameter(Ty::Word, Range::ALL));
    let exit = lir.new_exit(Vec::new());
    let results = [lir.word(0), lir.checked(Op::Multiply, a, b, exit)];
    lir.end(Terminator::Return(results));
    lir.finish().0
}

#[test]
fn code_in_memory_computes_and_takes_its_exits() {
    let (mut memory, mut listing) = (Memory::new().unwrap(), Listing::default());
    let address = memory.add("product", &[product()], &[], Some(&mut listing)).unwrap();
    // SAFETY: the code has this signature, and the memory outlives the calls.
    let product = unsafe { std::mem::transmute::<usize, extern "C" fn(i64, i64) -> Raw>(address) };
    let results = [product(6, 7), product(1 << 40, 1 << 40)].map(|Raw(status, word)| (status, word));
    assert_eq!(results, [(0, 42), (1, 0)]);
    assert!(listing.lir.contains("CheckedMultiply") && listing.clif.contains("smul_overflow"));
}

#[test]
fn an_object_is_written_for_each_target() {
    let targets: [(&str, &[u8]); 2] =
        [("x86_64-unknown-linux-gnu", b"\x7fELF"), ("aarch64-apple-darwin", b"\xcf\xfa\xed\xfe")];
    for (target, magic) in targets {
        let mut object = ObjectFile::new(target).unwrap();
        object.add("product", &[product()], 0).unwrap();
        assert!(object.finish(&[], None, vec![1]).unwrap().starts_with(magic), "{target}");
    }
    assert!(ObjectFile::new("riscv64gc-unknown-linux-gnu").is_err());
}
