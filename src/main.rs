//! The `mrsvgd-gpu` command.

fn main() -> std::process::ExitCode {
    // Without a desktop session, Mesa's layer for ordering devices prints an error that is none.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        #[allow(unsafe_code, reason = "no other thread exists yet")]
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1");
        }
    }
    mrsvgd_gpu::command_line()
}
