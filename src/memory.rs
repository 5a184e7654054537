//! How much memory the process may still take, so that a job which cannot fit is refused before it starts.

use std::fs::read_to_string;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, System};

use crate::error::{Error, Result};

/// Requests below this are granted without asking the system.
const TRIVIAL_BYTES: u64 = 8 << 20;

/// The bytes that the process can still allocate: the least of what the machine, its control group
/// and its resource limits leave.
pub(crate) fn available() -> u64 {
    [machine(), control_group(), resource_limits()].into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// Refuses `what` (a phrase such as "reading big.csv") if it needs `bytes` more than there are.
pub(crate) fn require(bytes: u64, what: &str) -> Result<()> {
    let available = if bytes < TRIVIAL_BYTES { u64::MAX } else { available() };
    if bytes <= available {
        return Ok(());
    }
    Err(Error::TooLarge(format!("{what} needs about {} of memory, but {} is available", size(bytes), size(available))))
}

/// A number of bytes in decimal units, such as "3.2 GB".
pub(crate) fn size(bytes: u64) -> String {
    let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB")];
    let (unit, name) = units.into_iter().find(|unit| bytes as f64 >= unit.0).unwrap_or((1e3, "kB"));
    format!("{:.1} {name}", bytes as f64 / unit)
}

/// The bytes that this process holds in memory, on Linux.
pub(crate) fn resident() -> Option<u64> {
    Some(1024 * number_after(&read_to_string("/proc/self/status").ok()?, "VmRSS:")?)
}

fn machine() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    left_by_machine(system.total_memory(), system.used_memory(), system.available_memory())
}

/// On macOS, `available` includes the pages that other programs are using, which `used` counts. Elsewhere the two
/// add up to `total`. Zero means that the platform does not say.
fn left_by_machine(total: u64, used: u64, available: u64) -> Option<u64> {
    (total > 0 && available > 0).then(|| available.min(total.saturating_sub(used)))
}

/// What `ulimit -v` and `ulimit -d` leave, on Linux.
fn resource_limits() -> Option<u64> {
    left_by_limits(&read_to_string("/proc/self/limits").ok()?, &read_to_string("/proc/self/status").ok()?)
}

fn left_by_limits(limits: &str, status: &str) -> Option<u64> {
    let left = |(limit, used_kb)| {
        Some(number_after(limits, limit)?.saturating_sub(1024 * number_after(status, used_kb).unwrap_or(0)))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left).min()
}

fn control_group() -> Option<u64> {
    left_by_groups(Path::new("/sys/fs/cgroup"), &read_to_string("/proc/self/cgroup").ok()?)
}

/// The tightest limit among the process's groups and their ancestors. File cache counts as free.
fn left_by_groups(root: &Path, membership: &str) -> Option<u64> {
    let left_in_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, used) = match controllers {
            "" => (root.to_path_buf(), "memory.max", "anon "),
            "memory" => (root.join("memory"), "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        let left = |group: &Path| {
            let read = |file| read_to_string(root.join(group).join(file)).ok();
            let used = read("memory.stat").and_then(|stat| number_after(&stat, used)).unwrap_or(0);
            Some(read(limit)?.trim().parse::<u64>().ok()?.saturating_sub(used))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(left).min()
    };
    membership.lines().filter_map(left_in_line).min()
}

/// The first number on the line that starts with `key`.
fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resource_limit_leaves_what_is_not_yet_mapped() {
        let limits = "Max data size   unlimited   unlimited   bytes\nMax address space   4096000   unlimited   bytes\n";
        assert_eq!(left_by_limits(limits, "VmSize:\t 1000 kB\nVmData:\t 500 kB\n"), Some(3_072_000));
        assert_eq!(left_by_limits("Max address space   unlimited   unlimited   bytes\n", ""), None);
    }

    #[test]
    fn pages_that_other_programs_use_are_not_available() {
        // A Mac of 16 GB with 9 in programs, 2 wired and 1 compressed calls all but the last two available.
        assert_eq!(left_by_machine(16, 9 + 2 + 1, 13), Some(4));
        assert_eq!(left_by_machine(16, 6, 10), Some(10));
        assert_eq!(left_by_machine(0, 0, 0), None);
    }

    #[test]
    fn a_parent_group_can_be_the_tightest() {
        let root = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(root.path().join("a/b")).unwrap();
        for (file, text) in [("a/memory.max", "900\n"), ("a/memory.stat", "anon 200\n"), ("a/b/memory.max", "max\n")] {
            std::fs::write(root.path().join(file), text).unwrap();
        }
        assert_eq!(left_by_groups(root.path(), "0::/a/b\n"), Some(700));
    }

    #[test]
    fn a_refusal_gives_the_estimate() {
        let message = require(5_000_000_000_000_000, "this").unwrap_err().to_string();
        assert!(message.starts_with("this needs about 5.0 PB of memory"), "{message}");
    }
}
