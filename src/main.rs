//! The `mrsvgd-gpu` command.

fn main() -> std::process::ExitCode {
    mrsvgd_gpu::command_line()
}
