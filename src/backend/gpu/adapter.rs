//! Finding the adapters and choosing one.

use std::sync::LazyLock;

use wgpu::DeviceType;

use super::Tuning;
use crate::error::{Error, Result};

/// A GPU, or a software driver, under one graphics API.
#[derive(Clone, Debug)]
pub(crate) struct Adapter {
    pub(super) handle: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    /// The adapters that can run the shaders, best first. The first call loads the drivers.
    pub fn all() -> &'static [Self] {
        static ADAPTERS: LazyLock<Vec<Adapter>> = LazyLock::new(|| {
            // Debug builds would otherwise turn the drivers' shader optimisers off.
            let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
            descriptor.flags = wgpu::InstanceFlags::empty();
            let instance = wgpu::Instance::new(descriptor.with_env());
            let mut adapters: Vec<_> = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()))
                .into_iter()
                .filter(|handle| {
                    handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
                })
                .map(|handle| Adapter { info: handle.get_info(), handle })
                .collect();
            adapters.sort_by_key(|adapter| adapter.rank_and_kind().0);
            adapters
        });
        &ADAPTERS
    }

    /// The adapter with this index or with this text in its description; without one, the best.
    pub fn choose(wanted: Option<&str>) -> Result<&'static Self> {
        let adapters = Self::all();
        let best =
            adapters.first().ok_or_else(|| Error::Device(format!("no GPU adapter was found. {DRIVER_ADVICE}")))?;
        let Some(wanted) = wanted else { return Ok(best) };
        let descriptions: Vec<String> = adapters.iter().map(Self::description).collect();
        let index = position(&descriptions, wanted).ok_or_else(|| {
            let list: Vec<String> = descriptions.iter().enumerate().map(|(i, text)| format!("{i}: {text}")).collect();
            Error::Setting(format!("--device {wanted:?} matches no adapter; there is {}", list.join("; ")))
        })?;
        Ok(&adapters[index])
    }

    /// The adapter for a host's process number `turn`, where the first has this one: each takes the next of the same
    /// kind and API, so that they share one only if there are too few.
    pub fn in_turn(&'static self, turn: usize) -> &'static Self {
        let (all, like) = (Self::all(), |adapter: &Self| (adapter.info.device_type, adapter.info.backend));
        let own = all.iter().position(|adapter| std::ptr::eq(adapter, self)).unwrap_or(0);
        &all[next_alike(&Vec::from_iter(all.iter().map(like)), own, turn)]
    }

    /// The name and the API.
    pub fn description(&self) -> String {
        format!("{} on {:?}", self.info.name, self.info.backend)
    }

    pub fn driver(&self) -> String {
        format!("{} {}", self.info.driver, self.info.driver_info).trim().to_owned()
    }

    pub fn kind(&self) -> &'static str {
        self.rank_and_kind().1
    }

    pub fn is_discrete(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::DiscreteGpu
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu
    }

    pub fn tuning(&self) -> Tuning {
        let shapes = if self.is_software() { Tuning::SOFTWARE } else { Tuning::HARDWARE };
        Tuning { rolled: self.info.backend == wgpu::Backend::Dx12, ..shapes }
    }

    /// The most bytes that one set of particles may take. Indices of single values stay within 32 bits.
    pub fn max_buffer_bytes(&self) -> u64 {
        let limits = self.handle.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 31)
    }

    fn rank_and_kind(&self) -> (u8, &'static str) {
        match self.info.device_type {
            DeviceType::DiscreteGpu => (0, "discrete GPU"),
            DeviceType::IntegratedGpu => (1, "integrated GPU"),
            DeviceType::VirtualGpu => (2, "virtual GPU"),
            DeviceType::Other => (3, "other"),
            DeviceType::Cpu => (4, "software"),
        }
    }
}

const DRIVER_ADVICE: &str = if cfg!(target_os = "macos") {
    "Metal is needed, which some virtual machines lack. Built-in models also run with --backend cpu"
} else if cfg!(windows) {
    "Install the graphics card's driver, for DirectX 12 or Vulkan. Built-in models also run with --backend cpu"
} else {
    "Install the graphics card's Vulkan driver, or Mesa's, which includes a software one (Debian and Ubuntu: \
     apt-get install mesa-vulkan-drivers libvulkan1). Built-in models also run with --backend cpu"
};

fn next_alike<T: PartialEq>(kinds: &[T], first: usize, turn: usize) -> usize {
    let alike = Vec::from_iter((first..kinds.len()).chain(0..first).filter(|&at| kinds[at] == kinds[first]));
    alike[turn % alike.len()]
}

/// A number below 100 is an index. Anything else, `4090` included, is part of a name.
fn position(descriptions: &[String], wanted: &str) -> Option<usize> {
    let wanted = wanted.trim().to_lowercase();
    match wanted.parse::<usize>() {
        Ok(index) if index < descriptions.len() => Some(index),
        Ok(..100) => None,
        _ if wanted.is_empty() => None,
        _ => descriptions.iter().position(|text| text.to_lowercase().contains(&wanted)),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_ranks_of_a_host_take_different_cards_and_never_one_card_under_two_apis() {
        let kinds = ["discrete Vulkan", "discrete Dx12", "discrete Vulkan", "discrete Dx12", "software Vulkan"];
        let taken = |first| [0, 1, 2].map(|turn| super::next_alike(&kinds, first, turn));
        assert_eq!([0, 3, 4].map(taken), [[0, 2, 0], [3, 1, 3], [4, 4, 4]]);
    }

    #[test]
    fn a_device_is_named_by_index_or_by_part_of_its_name() {
        let descriptions = ["Arc A770 on Vulkan", "GeForce RTX 4090 on Vulkan", "GeForce RTX 4090 on Dx12"];
        let position = |wanted| super::position(&descriptions.map(String::from), wanted);
        assert_eq!(["2", "geforce", "4090", "dx12"].map(position), [Some(2), Some(1), Some(1), Some(2)]);
        assert_eq!(["7", "radeon", ""].map(position), [None; 3]);
    }
}
