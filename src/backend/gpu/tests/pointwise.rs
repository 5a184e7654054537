//! Predictions on a device, against the host's.

use clap::ValueEnum;

use super::super::Accelerator;
use super::{adapter, context};
use crate::backend::DeviceRows;
use crate::conformance::fixtures::{cloud, family, mixed_rows, regression, rows};
use crate::conformance::relative_error;
use crate::formula::{Family, Rows};
use crate::model::Preset;
use crate::run::{Placement, Predictive};

#[test]
fn every_family_and_the_network_predict_as_on_the_host() {
    let accelerator = Accelerator { context: context(), tuning: adapter().tuning().shrunken() };
    let families = Family::value_variants().iter().map(|&name| family(name, mixed_rows(70, 3, &[(5, 1), (3, 2)])));
    let network = regression(Preset::Bnn { hidden: 3 }, rows(70, 30, 0, |_, _| 0.05));
    for model in families.chain([network]) {
        let model = model.regression().unwrap();
        let (name, draws) = (model.response.family, cloud(601, model.predictor.dim(), 0.0, 0.3, 1).into());
        let host = Predictive::new(&model.response, &model.predictor, &draws);
        let placement = || Placement::on(Some(accelerator.clone()));

        // Called directly, so that the host cannot stand in.
        let mut on_device = DeviceRows::new(&accelerator, &model.response, &model.predictor, &model.rows, 601).unwrap();
        assert!(relative_error(&on_device.log_means(&draws).unwrap(), &host.log_means(&model.rows)) < 1e-4, "{name}");

        let logs = placement().log_likelihoods(&host, &model.rows, |_, logs| logs).unwrap();
        let expected = host.each_row(&model.rows, 601, |row| row.log_likelihoods());
        assert!(relative_error(&logs.concat(), &expected.concat()) < 1e-4, "{name}");

        let mut new = model.rows.clone();
        new.terms.iter_mut().take(1).for_each(|term| term.groups[7] = Rows::UNSEEN_GROUP);
        // New observations are random, and rounding can change a count.
        let fixed = |table: Vec<Vec<f64>>| Vec::from_iter(table.into_iter().flat_map(|row| row.into_iter().take(3)));
        assert!(
            relative_error(&fixed(placement().table(&host, &new).unwrap()), &fixed(host.table(&new))) < 1e-4,
            "{name}"
        );
        let (got, expected) = (placement().scores(&host, &new).unwrap().unwrap(), host.scores(&new).unwrap());
        assert!((got.nll / expected.nll - 1.0).abs() < 1e-4, "{name}");
    }
}
