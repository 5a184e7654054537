//! The synthetic data.

use super::*;
use crate::formula::synthetic::{Grouping, HlrSpec};

#[test]
fn the_file_and_the_memory_form_are_the_same() {
    let spec = HlrSpec { rows: 3000, features: 40, groups: 500, grouping: Grouping::LongTail, seed: 3 };
    let mut file = Vec::new();
    spec.write_rows(&spec.truth().unwrap(), &mut file).unwrap();
    let split = Split { holdout: Some(0.2), validation: None, seed: 5 };
    let (read, made) = (prepare(&source(file), &selection(""), &split).unwrap(), spec.prepare(&split).unwrap());
    assert_eq!((read.encoding, read.train, read.test), (made.encoding, made.train, made.test));
}

#[test]
fn the_data_follow_the_stated_model() {
    // The largest group's share: 1 / sum of rank^-1.2 over 100 ranks, or 1 / 100.
    for (grouping, share) in [(Grouping::LongTail, 0.2775), (Grouping::Uniform, 0.01)] {
        let spec = HlrSpec { rows: 20_000, features: 160, groups: 100, grouping, seed: 1 };
        let (truth, Prepared { encoding, train, .. }) =
            (spec.truth().unwrap(), spec.prepare(&Split::default()).unwrap());
        let n = spec.rows as f64;
        assert_eq!(truth.coefficients.iter().filter(|&&beta| beta != 0.0).count(), 10);
        assert!((train.values.nnz() as f64 / (n * 160.0) - 0.05).abs() < 5e-4);
        assert!((encoding.sds().iter().map(|sd| sd * sd).sum::<f64>() / 160.0 - 0.05).abs() < 1e-3);
        assert!(
            (train.groups().iter().filter(|&&group| group == 0).count() as f64 / n - share).abs()
                < 4.0 * (share / n).sqrt()
        );

        // At the true parameters, the score along each part of the logit is normal about zero.
        let mut scores = [(0.0, 0.0); 2];
        for (i, x) in original(&train, &encoding).iter().enumerate() {
            let group: usize = encoding.group_labels()[train.groups()[i] as usize].parse().unwrap();
            let parts = [
                x.iter().zip(&truth.coefficients).map(|(x, beta)| x * beta).sum(),
                truth.intercept + truth.effects[group - 1],
            ];
            let p = 1.0 / (1.0 + (-parts[0] - parts[1]).exp());
            for ((score, variance), part) in scores.iter_mut().zip(parts) {
                *score += (train.response[i] - p) * part;
                *variance += p * (1.0 - p) * part * part;
            }
        }
        assert!(scores.iter().all(|(score, variance)| score.abs() < 4.0 * variance.sqrt()), "{scores:?}");
    }
}
