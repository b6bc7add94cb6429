use knarr_runtime::pages::HugeWhereLarge;

#[global_allocator]
static ALLOCATOR: HugeWhereLarge<mimalloc::MiMalloc> = HugeWhereLarge(mimalloc::MiMalloc);

fn main() {
    std::process::exit(knarr::command_line());
}
