// Ends every submit. Metal can kill a command buffer and report success; then this count falls short.

#import grid

struct Params {
    submits: u32,
}

@group(0) @binding(2) var<storage, read_write> status: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        status[0] += p.submits;
    }
}
