fn main() -> std::process::ExitCode {
    kreisel::command_line(std::env::args_os()).into()
}
