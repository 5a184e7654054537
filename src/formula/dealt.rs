//! Moves encoded rows between ranks.

use super::rows::{Csr, GroupTerm, Rows};
use crate::ranks::{Ranks, Reader, Writer};

fn packed(rows: &Rows, labels: &[u32]) -> Vec<u8> {
    let mut out = Writer::default();
    out.array(labels);
    out.array(&Vec::from_iter((0..rows.len()).map(|i| rows.row(i).0.len() as u32)));
    out.array(rows.values.indices());
    for values in [rows.values.data(), &rows.response, &rows.trials, &rows.weights, &rows.offset] {
        out.array(values);
    }
    for GroupTerm { groups, values, .. } in &rows.terms {
        out.array(groups);
        out.array(values);
    }
    out.0
}

/// Adds what `packed` wrote.
fn append(rows: Rows, labels: &mut Vec<u32>, bytes: &[u8]) -> Rows {
    let (Rows { values: matrix, shift, mut response, mut trials, mut weights, mut offset, mut terms }, mut from) =
        (rows, Reader(bytes));
    let (mut starts, mut columns, mut values) = matrix.into_raw_storage();
    labels.extend(from.array::<u32>());
    from.array::<u32>().into_iter().for_each(|len| starts.push(starts[starts.len() - 1] + len as usize));
    columns.extend(from.array::<u32>());
    for values in [&mut values, &mut response, &mut trials, &mut weights, &mut offset] {
        values.extend(from.array::<f64>());
    }
    for GroupTerm { groups, values, .. } in &mut terms {
        groups.extend(from.array::<u32>());
        values.extend(from.array::<f64>());
    }
    let values = Csr::new((starts.len() - 1, shift.len()), starts, columns, values);
    Rows { values, shift, response, trials, weights, offset, terms }
}

impl Rows {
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
            |to| packed(&self.select(&bound[to]), &labels_for(to)),
            |_, bytes| own = own.take().map(|own| append(own, &mut own_labels, &bytes)),
        );
        (own.expect("it is put back"), own_labels)
    }
}
