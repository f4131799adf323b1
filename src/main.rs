//! The solver. It is not trusted, and never opens the key.

fn main() -> std::process::ExitCode {
    vouchsat_cli::main()
}
