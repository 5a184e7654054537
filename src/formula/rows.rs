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
    /// 1 for the positive class and 0 for the other. Empty for rows without a response.
    pub response: Vec<f64>,
    pub terms: Vec<GroupTerm>,
}

/// One way of grouping the rows, with an effect for each group.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GroupTerm {
    /// Each row's group, below `n_groups` or `Rows::UNSEEN_GROUP`.
    pub groups: Vec<u32>,
    pub n_groups: usize,
}

impl GroupTerm {
    pub fn intercepts(groups: Vec<u32>, n_groups: usize) -> Self {
        Self { groups, n_groups }
    }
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

    /// The groups of the first term; none without one.
    pub fn groups(&self) -> &[u32] {
        self.terms.first().map_or(&[], |term| &term.groups)
    }

    pub fn n_groups(&self) -> usize {
        self.terms.first().map_or(0, |term| term.n_groups)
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
        let term = |term: &GroupTerm| GroupTerm { groups: order.iter().map(|&i| term.groups[i]).collect(), ..*term };
        Self {
            values: Csr::new((order.len(), self.n_features()), starts, columns, values),
            shift: self.shift.clone(),
            response: order.iter().filter_map(|&i| self.response.get(i).copied()).collect(),
            terms: self.terms.iter().map(term).collect(),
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
        Self {
            values,
            shift: vec![0.0; n_features],
            response: labels.into_iter().map(f64::from).collect(),
            terms: Vec::new(),
        }
    }
}

fn gather<T: Copy>(all: &[T], spans: &[std::ops::Range<usize>]) -> Vec<T> {
    let mut gathered = Vec::with_capacity(spans.iter().map(ExactSizeIterator::len).sum());
    spans.iter().for_each(|span| gathered.extend_from_slice(&all[span.clone()]));
    gathered
}
