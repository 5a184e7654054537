//! Encoded rows, ready for a model.

/// Sparse rows with sorted, distinct column indices.
pub(crate) type Csr = sprs::CsMatI<f64, u32, usize>;

/// Standardised features, labels and groups.
///
/// Feature `j` of row `i` is `values[i, j] - shift[j]`, which centres a sparse column without
/// filling it in. A mostly non-zero column is stored centred, so `|shift| <= 1` and nothing cancels.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rows {
    pub values: Csr,
    pub shift: Vec<f64>,
    /// Whether each row is of the positive class. Empty for rows without labels.
    pub labels: Vec<bool>,
    /// Each row's group, below `n_groups` or `UNSEEN_GROUP`. Empty for rows without groups.
    pub groups: Vec<u32>,
    pub n_groups: usize,
}

impl Rows {
    /// The group of a row whose label training did not meet. Training rows never have it.
    pub const UNSEEN_GROUP: u32 = u32::MAX;

    pub fn len(&self) -> usize {
        self.values.rows()
    }

    pub fn n_features(&self) -> usize {
        self.values.cols()
    }

    /// The column indices and stored values of row `i`.
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let span = self.values.indptr().outer_inds_sz(i);
        (&self.values.indices()[span.clone()], &self.values.data()[span])
    }

    /// The rows at `order`, in that order.
    pub fn select(&self, order: &[usize]) -> Self {
        let spans: Vec<_> = order.iter().map(|&i| self.values.indptr().outer_inds_sz(i)).collect();
        let mut starts = vec![0];
        spans.iter().for_each(|span| starts.push(starts[starts.len() - 1] + span.len()));
        // Scattered rows cost a cache miss each, so the two arrays are gathered side by side.
        let (columns, values) =
            rayon::join(|| gather(self.values.indices(), &spans), || gather(self.values.data(), &spans));
        Self {
            values: Csr::new((order.len(), self.n_features()), starts, columns, values),
            shift: self.shift.clone(),
            labels: order.iter().filter_map(|&i| self.labels.get(i).copied()).collect(),
            groups: order.iter().filter_map(|&i| self.groups.get(i).copied()).collect(),
            n_groups: self.n_groups,
        }
    }

    /// Rows whose features are `dense` as given, without groups.
    #[cfg(test)]
    pub fn from_dense(dense: &[Vec<f64>], labels: Vec<bool>) -> Self {
        let n_features = dense.first().map_or(0, Vec::len);
        let mut values = Csr::empty(sprs::CSR, n_features);
        for row in dense {
            values = values.append_outer(row);
        }
        Self { values, shift: vec![0.0; n_features], labels, groups: Vec::new(), n_groups: 0 }
    }
}

fn gather<T: Copy>(all: &[T], spans: &[std::ops::Range<usize>]) -> Vec<T> {
    let mut gathered = Vec::with_capacity(spans.iter().map(ExactSizeIterator::len).sum());
    spans.iter().for_each(|span| gathered.extend_from_slice(&all[span.clone()]));
    gathered
}
