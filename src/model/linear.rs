//! The parameter blocks of a linear predictor, with their names and their default priors.

use super::block::{ParameterBlock, Role, Start, Transform};
use super::distribution::{Distribution, Statement, refusal};
use super::likelihood::Link;
use super::parameters::Parameters;
use super::predictor::{Predictor, Term};
use super::preset::{PRIOR_SD, Priors};
use super::prior::{Prior, Support};
use super::response::Response;
use crate::error::Result;
use crate::formula::Encoding;

/// Its standard deviations have a half Student t prior, with these degrees of freedom and this scale (as in brms).
const SCALE_PRIOR: (f64, f64) = (3.0, 2.5);
const START_SD: f64 = 0.1;
/// The paper starts its hierarchical model nearer to zero.
const HLR_START_SD: f64 = 0.05;

/// The fixed columns. Without an encoding they are x1, x2, ... in the model's own units.
pub(super) struct Features {
    pub names: Vec<String>,
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
}

impl Features {
    pub fn new(p: usize, encoding: Option<&Encoding>) -> Self {
        match encoding {
            Some(e) => Self { names: e.feature_names(), means: e.means().into(), sds: e.sds().into() },
            None => Self { names: (1..=p).map(|j| format!("x{j}")).collect(), means: vec![0.0; p], sds: vec![1.0; p] },
        }
    }

    pub fn centres(&self) -> Vec<f64> {
        self.means.iter().zip(&self.sds).map(|(mean, sd)| mean / sd).collect()
    }
}

/// What the blocks are made from.
pub(super) struct Linear<'a> {
    pub predictor: &'a Predictor,
    pub response: &'a Response,
    pub encoding: Option<&'a Encoding>,
    /// Of a fit by flags, which also has the paper's names.
    pub flags: Option<&'a Priors>,
    /// The mean of the intercept's default prior.
    pub typical: f64,
    pub statements: Vec<Statement<'a>>,
}

/// One parameter: its name, its default prior, and the `Prior::new` arguments that place it.
struct Entry {
    name: String,
    default: Distribution,
    support: Support,
    origin: f64,
    unit: f64,
    start: f64,
}

impl Entry {
    fn new(name: String, default: Distribution, support: Support, unit: f64) -> Self {
        Self { name, default, support, origin: 0.0, unit, start: 0.0 }
    }
}

/// Names are compared without spaces, as a shell user may type `sd(Days | Subject)`.
fn same_name(a: &str, b: &str) -> bool {
    a.chars().filter(|c| !c.is_whitespace()).eq(b.chars().filter(|c| !c.is_whitespace()))
}

impl Linear<'_> {
    pub fn parameters(&self) -> Result<Parameters> {
        let features = Features::new(self.predictor.n_features, self.encoding);
        let mut terms = self.predictor.terms.clone();
        terms.sort_by_key(|term| (term.source, term.output, term.column));
        let mut blocks = Vec::from_iter(self.intercepts(&features)?);
        let coefficients = blocks.len();
        for (index, term) in terms.iter().enumerate() {
            blocks.extend(self.scales(term, index + 1)?);
        }
        blocks.extend(self.own()?);
        let taken = |name: &str| blocks.iter().flat_map(|block| &block.names).any(|other| other == name);
        blocks.insert(coefficients, self.coefficients(&features, &taken)?);

        let names = || blocks.iter().flat_map(|block| &block.names);
        if let Some(unused) = self.statements.iter().find(|s| !names().any(|name| same_name(name, s.name))) {
            let nearest = names().min_by_key(|name| strsim::damerau_levenshtein(name, unused.name));
            let hint = nearest.map_or(String::new(), |name| format!("; the nearest is {name}"));
            return Err(refusal(
                unused.text,
                &format!("no parameter with a prior of its own is called {}{hint}", unused.name),
            ));
        }
        blocks.extend(terms.iter().enumerate().map(|(index, term)| self.effects(term, index + 1)));
        Ok(Parameters::new(blocks))
    }

    fn start(&self, mean: f64) -> Start {
        Start::Normal(
            mean,
            if self.flags.is_some() && !self.predictor.terms.is_empty() { HLR_START_SD } else { START_SD },
        )
    }

    /// What follows a name under `categorical`.
    fn level(&self, output: usize) -> String {
        let levels = self.encoding.filter(|_| self.response.link() == Link::Softmax).map(Encoding::response_levels);
        levels.map_or(String::new(), |levels| format!("[{}]", levels[output + 1]))
    }

    fn statement(&self, name: &str) -> Option<&Statement<'_>> {
        self.statements.iter().rfind(|statement| same_name(name, statement.name))
    }

    fn block(
        &self,
        stem: &str,
        shape: &[usize],
        role: Role,
        first: usize,
        transform: Transform,
        entries: Vec<Entry>,
    ) -> Result<ParameterBlock> {
        let (mut priors, mut stated, mut starts) = (Vec::new(), Vec::new(), Vec::new());
        for Entry { name, default, support, origin, unit, start } in &entries {
            let statement = self.statement(name);
            let distribution = statement.map_or(*default, |statement| statement.distribution);
            let suits = matches!(support, Support::Above(_)) || statement.is_none_or(|statement| !statement.half);
            let fault = match Prior::new(distribution, *support, *origin, *unit).filter(|_| suits) {
                Some(prior) if prior.is_in_range() || statement.is_none() => {
                    priors.push(prior);
                    stated.push(distribution);
                    starts.push(self.start(*start));
                    continue;
                }
                Some(_) => "its numbers are over 10^12 times too large or too small for these data".into(),
                None if *support == Support::Correlation => format!("{name} takes lkj(eta)"),
                None if matches!(support, Support::Above(_)) => format!("{name} takes another form, such as {default}"),
                None => format!("{name} can be any number, so it takes normal, student_t or cauchy"),
            };
            return Err(refusal(statement.map_or("", |statement| statement.text), &fault));
        }
        let (stem, shape, names) = (stem.into(), shape.into(), entries.into_iter().map(|entry| entry.name).collect());
        Ok(ParameterBlock { stem, shape, first, names, transform, roles: vec![role], priors, starts, stated })
    }

    /// An axis for the levels, where each has a predictor.
    fn by_output(&self, shape: &[usize]) -> Vec<usize> {
        shape.iter().copied().chain((self.response.link() == Link::Softmax).then_some(self.predictor.outputs)).collect()
    }

    fn intercepts(&self, features: &Features) -> Result<Option<ParameterBlock>> {
        let (centres, &Response { centre: origin, scale, .. }) = (features.centres(), self.response);
        let default =
            Distribution::Normal(self.typical, self.flags.map_or(PRIOR_SD * scale, |flags| flags.intercept_sd));
        if self.response.link() == Link::CumulativeLogit {
            let (first, count) = (self.predictor.own().start, self.predictor.n_own);
            // They start evenly between -1 and 1.
            let entry = |k: usize| Entry {
                start: if k == 0 { -1.0 } else { (2.0 / count as f64).ln() },
                ..Entry::new(format!("threshold[{}]", k + 1), default, Support::Ordered { first }, 1.0)
            };
            let entries = (0..count).map(entry).collect();
            return self
                .block("threshold", &[count], Role::Intercept, first, Transform::Thresholds { centres }, entries)
                .map(Some);
        }
        let entry =
            |k| Entry { origin, ..Entry::new(format!("intercept{}", self.level(k)), default, Support::Real, scale) };
        let (first, entries) =
            (centres.len() * self.predictor.outputs, (0..self.predictor.outputs).map(entry).collect());
        let transform = Transform::Biases { centres, origin, unit: scale };
        let block = || self.block("intercept", &self.by_output(&[]), Role::Intercept, first, transform, entries);
        self.predictor.has_intercept.then(block).transpose()
    }

    fn coefficients(&self, features: &Features, taken: &dyn Fn(&str) -> bool) -> Result<ParameterBlock> {
        let (scale, fan) = (self.response.scale, self.predictor.outputs);
        let units: Vec<f64> = features.sds.iter().map(|sd| scale / sd).collect();
        let entry = |(j, k): (usize, usize)| {
            let gap = self.encoding.and_then(|encoding| *encoding.gaps().get(j)?);
            let sd = match self.flags {
                Some(flags) => {
                    flags.two_valued_sd.zip(gap).map_or(flags.coefficient_sd * units[j], |(sd, gap)| sd / gap)
                }
                None => PRIOR_SD * scale / self.encoding.map_or(1.0, |encoding| encoding.scales()[j]),
            };
            let (name, level) = (&features.names[j], self.level(k));
            let name = if taken(&format!("{name}{level}")) {
                format!("{name} (feature){level}")
            } else {
                format!("{name}{level}")
            };
            Entry::new(name, Distribution::Normal(0.0, sd), Support::Real, units[j])
        };
        let entries = (0..units.len()).flat_map(|j| (0..fan).map(move |k| (j, k))).map(entry).collect();
        self.block(
            "beta",
            &self.by_output(&[units.len()]),
            Role::Coefficient,
            0,
            Transform::Weights { units, fan },
            entries,
        )
    }

    fn own(&self) -> Result<Vec<ParameterBlock>> {
        let block = |(own, first): (&super::likelihood::Own, usize)| {
            let unit = if own.prior.is_none() { self.response.scale } else { 1.0 };
            let default = own.prior.unwrap_or(scale_prior(unit));
            let entry =
                Entry { start: own.start, ..Entry::new(own.name.into(), default, Support::Above(own.lower), unit) };
            self.block(
                own.name,
                &[],
                Role::Own,
                first,
                Transform::Exp { lower: own.lower, units: vec![unit] },
                vec![entry],
            )
        };
        self.response.likelihood().own.iter().zip(self.predictor.own()).map(block).collect()
    }

    /// The name of a term's grouping, and each of its columns with its unit.
    fn columns(&self, term: &Term) -> (&str, Vec<(String, f64)>) {
        let group = self.encoding.map(|encoding| &encoding.group_terms()[term.source]);
        let column = |j: usize| match group {
            Some(group) => (group.columns[j].clone(), self.response.scale / group.scales[j]),
            None => (if j == 0 { "intercept".into() } else { format!("z{j}") }, self.response.scale),
        };
        (group.map_or("group", |group| &group.name), (term.column..term.column + term.width).map(column).collect())
    }

    /// A term's standard deviations and its correlations. `number` tells its columns in `draws.csv` apart.
    fn scales(&self, term: &Term, number: usize) -> Result<Vec<ParameterBlock>> {
        let ((group, columns), level, q) = (self.columns(term), self.level(term.output), term.width);
        let transform = Transform::Exp { lower: 0.0, units: columns.iter().map(|column| column.1).collect() };
        if let Some(flags) = self.flags {
            let tau = Entry::new(
                "tau".into(),
                Distribution::LogNormal(flags.log_tau_mean, flags.log_tau_sd),
                Support::Above(0.0),
                1.0,
            );
            return Ok(vec![self.block("tau", &[], Role::Scale, term.first_scale, transform, vec![tau])?]);
        }
        let sd = |(column, unit): &(String, f64)| Entry {
            start: -1.0,
            ..Entry::new(format!("sd({column}|{group}){level}"), scale_prior(*unit), Support::Above(0.0), *unit)
        };
        let sds = self.block(
            &format!("sd{number}"),
            &[q],
            Role::Scale,
            term.first_scale,
            transform,
            columns.iter().map(sd).collect(),
        )?;

        let pairs: Vec<(usize, usize)> = (0..q).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
        let names: Vec<String> =
            pairs.iter().map(|&(i, j)| format!("cor({},{}|{group}){level}", columns[j].0, columns[i].0)).collect();
        // LKJ is a prior of the whole matrix, so naming one correlation names them all.
        let stated = self.statements.iter().rfind(|statement| names.iter().any(|name| same_name(name, statement.name)));
        let default = stated
            .map(|s| s.distribution)
            .filter(|d| matches!(d, Distribution::Lkj(_)))
            .unwrap_or(Distribution::Lkj(1.0));
        let entries = names.into_iter().map(|name| Entry::new(name, default, Support::Correlation, 1.0)).collect();
        let (first, transform) = (term.first_scale + q, Transform::Correlations(*term));
        let mut correlations =
            self.block(&format!("cor{number}"), &[pairs.len()], Role::Correlation, first, transform, entries)?;
        // Under LKJ(eta), a partial correlation in column j has a beta density of shape eta + (q - 2 - j) / 2.
        for (prior, &(_, j)) in correlations.priors.iter_mut().zip(&pairs) {
            if let Prior::Other(prior) = prior {
                prior.power += (q - 2 - j) as f64 / 2.0;
            }
        }
        Ok(vec![sds, correlations])
    }

    fn effects(&self, term: &Term, number: usize) -> ParameterBlock {
        let ((group, columns), level) = (self.columns(term), self.level(term.output));
        let labels = self.encoding.map(|encoding| &encoding.group_terms()[term.source].labels);
        let name = |k: usize| {
            let (g, column) = (k / term.width, &columns[k % term.width].0);
            let label = labels.map_or_else(|| (g + 1).to_string(), |labels| labels[g].clone());
            if column == "intercept" {
                format!("{group}[{label}]{level}")
            } else {
                format!("{group}[{label}]:{column}{level}")
            }
        };
        let role = |j: usize| Role::Effect { source: term.source, column: term.column + j, output: term.output };
        ParameterBlock {
            stem: if self.flags.is_some() { "u".into() } else { format!("u{number}") },
            shape: [term.n_groups].into_iter().chain((term.width > 1).then_some(term.width)).collect(),
            first: term.first_effect,
            names: (0..term.effects().len()).map(name).collect(),
            transform: Transform::Effects { term: *term, units: columns.iter().map(|column| column.1).collect() },
            roles: (0..term.width).map(role).collect(),
            priors: vec![Prior::UNIT],
            starts: vec![self.start(0.0)],
            stated: Vec::new(),
        }
    }
}

fn scale_prior(unit: f64) -> Distribution {
    Distribution::StudentT(SCALE_PRIOR.0, 0.0, SCALE_PRIOR.1 * unit)
}
