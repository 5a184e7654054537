//! Encoded rows, ready for a model.

/// Sparse rows with sorted, distinct column indices.
pub(crate) type Csr = sprs::CsMatI<f64, u32, usize>;

/// The fixed columns without the intercept, standardised, with the response and the groups.
///
/// Feature `j` of row `i` is `values[i, j] - shift[j]`, which centres a sparse column without
/// filling it in. A mostly non-zero column is stored centred, so `|shift| <= 1` and nothing cancels.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rows {
    pub values: Csr,
    pub shift: Vec<f64>,
    /// In the data's units: the number, the successes, or the level's rank from 0, which is 1 for the positive class.
    /// Empty for rows without a response.
    pub response: Vec<f64>,
    /// These three are empty where the formula has none.
    pub trials: Vec<f64>,
    pub weights: Vec<f64>,
    pub offset: Vec<f64>,
    pub terms: Vec<GroupTerm>,
}

/// One way of grouping the rows, with `width` effects for each group.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GroupTerm {
    /// Each row's group, below `n_groups` or `Rows::UNSEEN_GROUP`.
    pub groups: Vec<u32>,
    pub n_groups: usize,
    pub width: usize,
    /// What the effects multiply: `width` for each row in turn, divided by their scales and not centred.
    /// Empty for an intercept alone.
    pub values: Vec<f64>,
    /// False for `||`.
    pub correlated: bool,
}

/// Of some rows. The last three count each by its weight.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct RowSums {
    pub rows: usize,
    pub weight: f64,
    pub response: f64,
    pub trials: f64,
}

impl RowSums {
    pub fn plus(self, other: Self) -> Self {
        Self {
            rows: self.rows + other.rows,
            weight: self.weight + other.weight,
            response: self.response + other.response,
            trials: self.trials + other.trials,
        }
    }
}

impl GroupTerm {
    /// The rows in each group.
    pub fn sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.n_groups];
        self.groups.iter().for_each(|&group| sizes[group as usize] += 1);
        sizes
    }

    pub fn intercepts(groups: Vec<u32>, n_groups: usize) -> Self {
        Self { groups, n_groups, width: 1, values: Vec::new(), correlated: true }
    }
}

impl Rows {
    /// The group of a row whose label training did not meet. Training rows never have it.
    pub const UNSEEN_GROUP: u32 = u32::MAX;

    /// Rows without trials, weights, an offset or groups.
    pub fn new(values: Csr, shift: Vec<f64>, response: Vec<f64>) -> Self {
        Self { values, shift, response, trials: Vec::new(), weights: Vec::new(), offset: Vec::new(), terms: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.values.rows()
    }

    pub fn n_features(&self) -> usize {
        self.values.cols()
    }

    pub fn trials(&self, i: usize) -> f64 {
        self.trials.get(i).copied().unwrap_or(1.0)
    }

    pub fn weight(&self, i: usize) -> f64 {
        self.weights.get(i).copied().unwrap_or(1.0)
    }

    pub fn offset(&self, i: usize) -> f64 {
        self.offset.get(i).copied().unwrap_or(0.0)
    }

    /// They must have a response.
    pub fn sums(&self) -> RowSums {
        let of_row = |i: usize| {
            let weight = self.weight(i);
            RowSums { rows: 1, weight, response: weight * self.response[i], trials: weight * self.trials(i) }
        };
        (0..self.len()).map(of_row).fold(RowSums::default(), RowSums::plus)
    }

    /// For each feature, the sum of its fourth powers, by the rows' weights.
    pub fn fourth_powers(&self) -> Vec<f64> {
        let total = self.sums().weight;
        let mut sums = Vec::from_iter(self.shift.iter().map(|shift| total * shift.powi(4)));
        for i in 0..self.len() {
            for (j, value) in self.row(i).0.iter().map(|&j| j as usize).zip(self.row(i).1) {
                sums[j] += self.weight(i) * ((value - self.shift[j]).powi(4) - self.shift[j].powi(4));
            }
        }
        sums
    }

    /// The groups of the first term; none without one.
    #[cfg(test)]
    pub fn groups(&self) -> &[u32] {
        self.terms.first().map_or(&[], |term| &term.groups)
    }

    #[cfg(test)]
    pub fn n_groups(&self) -> usize {
        self.terms.first().map_or(0, |term| term.n_groups)
    }

    /// The column indices and stored values of row `i`.
    #[inline]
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
        let term = |term: &GroupTerm| GroupTerm {
            groups: pick(&term.groups, 1, order),
            values: pick(&term.values, term.width, order),
            ..*term
        };
        Self {
            values: Csr::new((order.len(), self.n_features()), starts, columns, values),
            shift: self.shift.clone(),
            response: pick(&self.response, 1, order),
            trials: pick(&self.trials, 1, order),
            weights: pick(&self.weights, 1, order),
            offset: pick(&self.offset, 1, order),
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
        Self::new(values, vec![0.0; n_features], labels.into_iter().map(f64::from).collect())
    }
}

/// The rows at `order` of a matrix that is `width` wide, or empty.
fn pick<T: Copy>(all: &[T], width: usize, order: &[usize]) -> Vec<T> {
    let order = if all.is_empty() { &[] } else { order };
    order.iter().flat_map(|&i| &all[i * width..(i + 1) * width]).copied().collect()
}

fn gather<T: Copy>(all: &[T], spans: &[std::ops::Range<usize>]) -> Vec<T> {
    let mut gathered = Vec::with_capacity(spans.iter().map(ExactSizeIterator::len).sum());
    spans.iter().for_each(|span| gathered.extend_from_slice(&all[span.clone()]));
    gathered
}
