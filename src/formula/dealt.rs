//! Moves encoded rows between ranks.

use super::rows::{Csr, GroupTerm, Rows};
use crate::ranks::{Ranks, Reader, Writer};

impl Rows {
    pub fn packed(&self, labels: &[u32]) -> Vec<u8> {
        let mut out = Writer::default();
        out.array(labels);
        out.array(&Vec::from_iter((0..self.len()).map(|i| self.row(i).0.len() as u32)));
        out.array(self.values.indices());
        for values in [self.values.data(), &self.response, &self.trials, &self.weights, &self.offset] {
            out.array(values);
        }
        for GroupTerm { groups, values, .. } in &self.terms {
            out.array(groups);
            out.array(values);
        }
        out.0
    }

    /// These rows, and then those that were `packed`, whose labels join the `labels`.
    pub fn with_packed(self, packed: &[u8], labels: &mut Vec<u32>) -> Self {
        let Self { values: matrix, shift, mut response, mut trials, mut weights, mut offset, mut terms } = self;
        let ((mut starts, mut columns, mut values), mut from) = (matrix.into_raw_storage(), Reader(packed));
        from.append_to(labels);
        from.array::<u32>().into_iter().for_each(|len| starts.push(starts[starts.len() - 1] + len as usize));
        from.append_to(&mut columns);
        for values in [&mut values, &mut response, &mut trials, &mut weights, &mut offset] {
            from.append_to(values);
        }
        for GroupTerm { groups, values, .. } in &mut terms {
            from.append_to(groups);
            from.append_to(values);
        }
        let values = Csr::new((starts.len() - 1, shift.len()), starts, columns, values);
        Self { values, shift, response, trials, weights, offset, terms }
    }

    /// Sends each row to its `home`, with its entry in `labels` if that has any, and returns those that end up here.
    pub fn dealt(self, labels: &[u32], home: impl Fn(&Self, usize) -> usize, ranks: &Ranks) -> (Self, Vec<u32>) {
        let mut bound = vec![Vec::new(); ranks.len()];
        (0..self.len()).for_each(|i| bound[home(&self, i)].push(i));
        if ranks.all(bound[ranks.rank()].len() == self.len()) {
            return (self, labels.to_vec());
        }
        let labels_for = |rank: usize| Vec::from_iter(bound[rank].iter().filter_map(|&i| labels.get(i).copied()));
        let (mut own, mut own_labels) = (Some(self.select(&bound[ranks.rank()])), labels_for(ranks.rank()));
        ranks.exchange(
            |to| self.select(&bound[to]).packed(&labels_for(to)),
            |_, bytes| own = own.take().map(|own| own.with_packed(&bytes, &mut own_labels)),
        );
        (own.expect("it is put back"), own_labels)
    }
}
