fn main() {
    std::process::exit(knarr::command_line());
}
