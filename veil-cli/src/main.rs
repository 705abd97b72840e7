fn main() -> std::process::ExitCode {
    veil_cli::main()
}
