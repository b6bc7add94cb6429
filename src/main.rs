#[cfg(not(feature = "plain-heap"))]
#[global_allocator]
static ALLOCATOR: knarr_runtime::pages::HugeWhereLarge<mimalloc::MiMalloc> =
    knarr_runtime::pages::HugeWhereLarge(mimalloc::MiMalloc);

fn main() {
    std::process::exit(knarr::command_line());
}
