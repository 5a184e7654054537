//! Simulation-based calibration (Talts et al. 2018): with parameters from the prior and data from the model, each
//! parameter's rank among its posterior draws is uniform. The model has a correlated slope and crossed terms.
//!
//! The full study: `cargo test --release --test cli calibration -- --ignored --nocapture`.

use std::collections::{BTreeMap, BTreeSet};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::simulate::{FAMILIES, Own, levels, normal, response};
use crate::support::Sandbox;

const ROWS: usize = 60;
const GROUPS: (usize, usize) = (6, 5);
/// A unit normal passes this once in 40,000 tries, and the full study makes about 600.
const LIMIT: f64 = 4.2;

/// One draw from the prior, and that prior as flags.
#[derive(Default)]
struct Truth {
    values: Vec<(String, f64)>,
    flags: String,
}

impl Truth {
    fn add(&mut self, name: String, prior: &str, value: f64) -> f64 {
        self.flags += &format!(" --prior {name}~{prior}");
        self.values.push((name, value));
        value
    }

    fn own(&mut self, family: &str, rng: &mut ChaCha8Rng) -> Own {
        let mut own = Own::PLAIN;
        if ["gaussian", "student"].contains(&family) {
            own.sigma = self.add("sigma".into(), "lognormal(0,0.5)", (0.5 * normal(rng)).exp());
        }
        if family == "student" {
            own.nu = self.add("nu".into(), "normal(8,1.5)", 8.0 + 1.5 * normal(rng));
        }
        if ["negbinomial", "gamma"].contains(&family) {
            own.shape = self.add("shape".into(), "lognormal(1.5,0.6)", (1.5 + 0.6 * normal(rng)).exp());
        }
        if family == "ordinal" {
            own.thresholds = [normal(rng), normal(rng)];
            own.thresholds.sort_by(f64::total_cmp);
            for (k, value) in (1..).zip(own.thresholds) {
                self.add(format!("threshold[{k}]"), "normal(0,1)", value);
            }
        }
        own
    }

    /// One predictor's value in each row.
    fn predictor(&mut self, has_intercept: bool, level: &str, rng: &mut ChaCha8Rng) -> Vec<f64> {
        let intercept = has_intercept.then(|| self.add(format!("intercept{level}"), "normal(0,1)", normal(rng)));
        let slope = self.add(format!("x{level}"), "normal(0,0.7)", 0.7 * normal(rng));
        let sds = ["intercept|a", "x|a", "intercept|b"]
            .map(|name| self.add(format!("sd({name}){level}"), "half_normal(0.7)", 0.7 * normal(rng).abs()));
        let rho = self.add(format!("cor(intercept,x|a){level}"), "lkj(1)", rng.random_range(-1.0..1.0));
        let correlated = |z: f64, other: f64| [sds[0] * z, sds[1] * (rho * z + (1.0 - rho * rho).sqrt() * other)];
        let a = Vec::from_iter((0..GROUPS.0).map(|_| correlated(normal(rng), normal(rng))));
        let b = Vec::from_iter((0..GROUPS.1).map(|_| sds[2] * normal(rng)));
        let effects = [("a[0]", a[0][0]), ("a[1]:x", a[1][1]), ("b[0]", b[0])];
        self.values.extend(effects.map(|(name, value)| (format!("{name}{level}"), value)));
        let eta = |(x, g, h): (f64, usize, usize)| intercept.unwrap_or(0.0) + a[g][0] + (slope + a[g][1]) * x + b[h];
        (0..ROWS).map(design).map(eta).collect()
    }
}

/// x, a and b. x has mean zero, which is where the intercept's prior applies.
fn design(row: usize) -> (f64, usize, usize) {
    ((row / GROUPS.0) as f64 / 3.0 - 1.5, row % GROUPS.0, row % GROUPS.1)
}

fn simulate(family: &str, rng: &mut ChaCha8Rng) -> (Truth, String) {
    loop {
        let mut truth = Truth::default();
        let own = truth.own(family, rng);
        let etas = Vec::from_iter(levels(family).iter().map(|level| truth.predictor(family != "ordinal", level, rng)));
        let observe = |row: usize| own.observe(family, &Vec::from_iter(etas.iter().map(|eta| eta[row])), rng);
        let cells = Vec::from_iter((0..ROWS).map(observe));
        // Every level must occur. A choice by the data alone leaves the ranks uniform.
        if BTreeSet::from_iter(&cells).len() >= if family == "bernoulli" { 2 } else { 3 } {
            let rows = cells.iter().zip((0..).map(design)).map(|(y, (x, a, b))| format!("{y},{x},{a},{b}\n"));
            return (truth, format!("y,n,x,a,b\n{}", String::from_iter(rows)));
        }
    }
}

/// For each parameter, the share of the draws that lie below its true value, and below that value moved by one sd.
type Ranks = BTreeMap<String, Vec<[f64; 2]>>;

/// Adds the ranks of `replicates` fits. Returns how many converged.
fn study(family: &str, replicates: usize, ranks: &mut Ranks) -> usize {
    let seed = FAMILIES.iter().position(|&other| other == family).unwrap();
    let (sandbox, rng) = (Sandbox::new(), &mut ChaCha8Rng::seed_from_u64(seed as u64));
    let fit = |seed: &usize| {
        let (truth, table) = simulate(family, rng);
        sandbox.write("d.csv", table);
        let model = format!("--formula {}~x+(x|a)+(1|b) --family {family}{}", response(family), truth.flags);
        sandbox.ok(&format!("fit d.csv {model} --seed {seed} --out run --force"));
        let (summary, draws) = (sandbox.summary("run"), sandbox.read("run/draws.csv"));
        let rows = Vec::from_iter(draws.lines().skip(1).step_by(4).map(|row| Vec::from_iter(row.split(','))));
        for (name, value) in truth.values {
            let at = summary.names().iter().position(|&other| other == name).expect(&name);
            let below = |value| rows.iter().filter(|row| row[at].parse::<f64>().unwrap() < value).count() as f64;
            let shares = [value, value + summary.parameter(&name, "sd")].map(|value| below(value) / rows.len() as f64);
            ranks.entry(name).or_default().push(shares);
        }
        summary.status() == "converged"
    };
    (0..replicates).filter(fit).count()
}

/// The largest of the first four components of Neyman's smooth test, each a unit normal under uniform ranks.
/// They find a shift, a wrong width, a skew and wrong tails.
fn departure(ranks: &[[f64; 2]], which: usize) -> f64 {
    let legendre: [fn(f64) -> f64; 4] = [
        |t| t,
        |t| (3.0 * t * t - 1.0) / 2.0,
        |t| (5.0 * t.powi(3) - 3.0 * t) / 2.0,
        |t| (35.0 * t.powi(4) - 30.0 * t * t + 3.0) / 8.0,
    ];
    let component = |(polynomial, order): (fn(f64) -> f64, u32)| {
        let sum: f64 = ranks.iter().map(|rank| polynomial(2.0 * rank[which] - 1.0)).sum();
        sum.abs() * (f64::from(2 * order + 1) / ranks.len() as f64).sqrt()
    };
    legendre.into_iter().zip(1..).map(component).fold(0.0, f64::max)
}

#[test]
fn ranks_pooled_over_the_families_are_uniform() {
    let mut ranks = Ranks::new();
    let converged: usize = FAMILIES.iter().map(|family| study(family, 8, &mut ranks)).sum();
    assert!(converged >= 70, "{converged} of 72");
    ranks.iter().for_each(|(name, ranks)| assert!(departure(ranks, 0) < LIMIT, "{name}: {ranks:?}"));
    assert!(departure(&ranks["x"], 1) > LIMIT, "the test must notice a shift of one sd");
}

#[test]
#[ignore = "the full study takes minutes"]
fn ranks_of_every_family_are_uniform() {
    const REPLICATES: usize = 200;
    let worst = FAMILIES.map(|family| {
        let mut ranks = Ranks::new();
        let converged = study(family, REPLICATES, &mut ranks);
        let departures = ranks.iter().map(|(name, ranks)| (departure(ranks, 0), name));
        let (worst, name) = departures.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        println!("{family}: {converged} of {REPLICATES} converged; the largest departure is {worst:.1}, for {name}");
        worst
    });
    assert!(worst.iter().all(|&worst| worst < LIMIT));
}
