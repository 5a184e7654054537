//! A backend that notes how long another takes, and what it moves.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use nalgebra::{DMatrix, DVector};

use crate::backend::{
    Backend, BackendInfo, Block, Field, KernelRule, Metric, Metropolis, ReadBack, Summed, Total, Usage,
};
use crate::diagnostics::Marginal;
use crate::error::Result;
use crate::model::Reported;
use crate::particles::Particles;

#[derive(Clone, Copy, Default)]
pub(super) struct Meter {
    /// Inside the backend's calls.
    pub seconds: f64,
    pub usage: Option<Usage>,
    /// Of the blocks that came back with a transition.
    pub draw_bytes: u64,
}

pub(super) struct Metered {
    pub inner: Box<dyn Backend>,
    pub meter: Rc<Cell<Meter>>,
}

impl Metered {
    fn call<T>(&mut self, call: impl FnOnce(&mut dyn Backend) -> Result<T>) -> Result<T> {
        let (start, result) = (Instant::now(), call(&mut *self.inner));
        let (seconds, usage) = (start.elapsed().as_secs_f64(), self.inner.usage()?);
        self.meter.update(|meter| Meter { seconds: meter.seconds + seconds, usage, ..meter });
        result
    }
}

macro_rules! metered {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        fn $name(&mut self, $($argument: $kind),*) -> Result<$result> {
            self.call(|inner| inner.$name($($argument),*))
        }
    )*};
}

impl Backend for Metered {
    fn info(&self) -> BackendInfo {
        self.inner.info()
    }

    fn read_back(&mut self, totals: &[&Total], blocks: &[Block], ranges: Option<&[Range<usize>]>) -> Result<ReadBack> {
        let delivered = self.call(|inner| inner.read_back(totals, blocks, ranges))?;
        let bytes: usize = delivered.1.iter().map(|block| size_of::<f32>() * block.len() * block.dim()).sum();
        self.meter.update(|meter| Meter { draw_bytes: meter.draw_bytes + bytes as u64, ..meter });
        Ok(delivered)
    }

    metered! {
        block(len: usize) -> Block;
        upload(out: Block, values: &Particles) -> ();
        download(block: Block) -> Particles;
        finish() -> ();
        combine(out: Block, terms: &[(f64, Block)]) -> ();
        accumulate(factors: [Block; 2], sums: [Block; 2]) -> ();
        draw_normals(key: u64, out: Block) -> ();
        assign(out: Block, source: Block, from: &[Option<u32>]) -> ();
        score(x: Block, clip: Option<f64>, out: Block) -> ();
        score_and_log_density(x: Block, out: Block) -> Vec<f64>;
        median(x: Block) -> f64;
        field(x: Block, field: Field, rule: KernelRule, out: Block) -> ();
        error_norms(a: Block, b: Block, x: Block) -> (f64, f64);
        ksd(x: Block, score: Block) -> f64;
        squared_norms(x: Block) -> Vec<f64>;
        moments(a: Block, b: Block) -> (DVector<f64>, DMatrix<f64>);
        affine(map: &Metric, x: Block, out: Block) -> ();
        set_metric(metric: &Metric) -> ();
        unwhiten(white: Block, out: Block) -> ();
        whiten_score(x: Block, score: Block, out: Block) -> ();
        log_jacobian(x: Block) -> Vec<f64>;
        marginals(reported: &Reported) -> Vec<Marginal>;
        total(summed: Summed) -> Total;
        metropolis(test: &Metropolis) -> Total;
    }
}
