//! The paper's kinds of figure: particles over contours, quality against cost, and summaries by method.

use clap::ValueEnum;

use super::record::{Measured, Record, Seeds, figure};
use super::tables::heading;
use super::{Benchmark, published};
use crate::plot::{Axis, Chart, Colour, Density, Figure, GREY, INK, Mark, PALETTE, Point};
use crate::run::Checkpoint;
use crate::settings::Method;

const DOT: Mark = Mark::Dots { radius: 4.0 };
const PAPER: Mark = Mark::Rings { radius: 5.0 };

/// Every figure's file name, with the figure if `records` have anything to show in it.
pub(super) fn all(records: &[Record]) -> Vec<(String, Option<Figure>)> {
    let ran = |benchmark| {
        let mut rows = Seeds::of(records, benchmark);
        rows.retain(|seeds| seeds.runs().next().is_some());
        rows
    };
    let mut figures = vec![
        ("particles".into(), particles(&[ran(Benchmark::TwoD), ran(Benchmark::Mix8)].concat())),
        ("gauss50-moments".into(), moments(&ran(Benchmark::Gauss50))),
    ];
    for &benchmark in Benchmark::value_variants() {
        let (rows, name) = (ran(benchmark), benchmark.name());
        let against = |label, cost| quality_against_cost(benchmark, &rows, label, cost);
        figures.push((format!("{name}-summary"), summary(benchmark, &rows)));
        figures.push((format!("{name}-cost"), against("gradient evaluations", |row| row.cost.gradient_evals as f64)));
        figures.push((format!("{name}-time"), against("seconds", |row| row.sampling_s)));
    }
    figures.into_iter().map(|(name, figure)| (name + ".svg", (!figure.charts.is_empty()).then_some(figure))).collect()
}

fn colour(method: Method) -> Colour {
    match method {
        Method::AdaptMr => PALETTE[0],
        Method::Strang => PALETTE[1],
        Method::Mr => PALETTE[2],
        Method::Svgd => PALETTE[3],
        Method::Sgld => PALETTE[4],
        Method::Sghmc => PALETTE[5],
        Method::Auto => INK,
    }
}

fn methods(rows: &[Seeds]) -> Vec<Method> {
    let present = |method: &Method| rows.iter().any(|seeds| seeds.method() == *method);
    Method::value_variants().iter().copied().filter(present).collect()
}

fn legend(rows: &[Seeds]) -> Vec<(Mark, Colour, String)> {
    methods(rows).into_iter().map(|method| (DOT, colour(method), method.name().into())).collect()
}

fn by_problem<'a, 'b>(rows: &'a [Seeds<'b>]) -> impl Iterator<Item = &'a [Seeds<'b>]> {
    rows.chunk_by(|a, b| a.problem() == b.problem())
}

/// A row for each method and a column for each target, from the first seed.
fn particles(rows: &[Seeds]) -> Figure {
    let targets: Vec<_> =
        by_problem(rows).filter_map(|rows| Some((rows, Density::of(rows[0].case().target()?)?))).collect();
    let mut charts = Vec::new();
    for method in methods(rows) {
        for (rows, density) in &targets {
            let run = rows.iter().find(|seeds| seeds.method() == method).and_then(|seeds| seeds.runs().next());
            let best = run.and_then(|run| Some((run.best()?.metrics.ksd?, run.points.as_slice())));
            let (mut chart, outside) =
                density.chart(&format!("{}: {}", rows[0].problem(), method.name()), best.unwrap_or_default().1);
            chart.x.label = match (run, best) {
                (None, _) => "not run".into(),
                (_, None) => "diverged".into(),
                (_, Some((ksd, _))) if outside == 0 => format!("KSD {}", figure(ksd)),
                (_, Some((ksd, _))) => format!("KSD {}, {outside} outside", figure(ksd)),
            };
            charts.push(chart);
        }
    }
    let title = "Particles over each target's density".into();
    Figure { title, legend: Vec::new(), charts, columns: targets.len(), chart_size: (190.0, 210.0) }
}

/// A chart for each problem and a line for each run, with a dot at its best checkpoint.
fn quality_against_cost(benchmark: Benchmark, rows: &[Seeds], label: &str, cost: fn(&Checkpoint) -> f64) -> Figure {
    let metric = benchmark.metrics()[0];
    let point = |row: &Checkpoint| Some((cost(row), row.metrics.get(metric)?));
    let chart = |rows: &[Seeds]| {
        let runs = || rows.iter().flat_map(|seeds| seeds.runs().map(|run| (colour(seeds.method()), run)));
        let points: Vec<Point> = runs().flat_map(|(_, run)| run.finite().filter_map(point)).collect();
        let mut chart = scatter(rows[0].problem(), [label, heading(metric)], &points);
        for (colour, run) in runs() {
            chart.add(Mark::Line { width: 1.0 }, colour, 0.6, run.finite().filter_map(point));
        }
        for (colour, run) in runs() {
            chart.add(Mark::Dots { radius: 2.75 }, colour, 1.0, run.best().and_then(point));
        }
        chart
    };
    let charts: Vec<Chart> = by_problem(rows).map(chart).collect();
    let columns = if charts.len() == 4 { 2 } else { charts.len().min(3) };
    let title = format!("{}: a line for each run, and a dot at the checkpoint kept", benchmark.title());
    Figure {
        title,
        legend: legend(rows),
        charts,
        columns,
        chart_size: (if columns == 1 { 520.0 } else { 340.0 }, 270.0),
    }
}

/// The paper's Pareto plot: each run's two moment errors.
fn moments(rows: &[Seeds]) -> Figure {
    let metrics = ["mean_error", "covariance_error"];
    let points = |seeds: &Seeds| {
        let [x, y] = metrics.map(|metric| seeds.values(Measured::best, metric));
        x.into_iter().zip(y)
    };
    let chart = |rows: &[Seeds]| {
        let mut chart = scatter("", metrics.map(heading), &rows.iter().flat_map(points).collect::<Vec<_>>());
        rows.iter().for_each(|seeds| chart.add(DOT, colour(seeds.method()), 0.8, points(seeds)));
        chart
    };
    let title = format!("{}: moment errors of each run", Benchmark::Gauss50.title());
    Figure {
        title,
        legend: legend(rows),
        charts: by_problem(rows).map(chart).collect(),
        columns: 1,
        chart_size: (520.0, 340.0),
    }
}

fn scatter(title: &str, [x, y]: [&str; 2], points: &[Point]) -> Chart {
    Chart::new(title, Axis::fitting(x, points.iter().map(|p| p.0)), Axis::fitting(y, points.iter().map(|p| p.1)))
}

/// A chart for each problem and metric, with a line for each method.
fn summary(benchmark: Benchmark, rows: &[Seeds]) -> Figure {
    let chart = |rows: &[Seeds], metric: &str| {
        let paper = |seeds: &Seeds| published::value(seeds.case(), seeds.method(), metric);
        let values = rows.iter().flat_map(|seeds| seeds.values(Measured::best, metric).into_iter().chain(paper(seeds)));
        let names: Vec<&str> = rows.iter().map(|seeds| seeds.method().name()).collect();
        let title = format!("{}: {}", rows[0].problem(), heading(metric));
        let mut chart = Chart::new(&title, Axis::fitting("", values), Axis::names(&names));
        for (k, seeds) in rows.iter().enumerate() {
            let (at, colour) = (|value: f64| (value, -(k as f64)), colour(seeds.method()));
            let points = || seeds.values(Measured::best, metric).into_iter().map(at);
            chart.add(Mark::Line { width: 1.0 }, colour, 0.6, points());
            chart.add(Mark::Dots { radius: 2.0 }, colour, 0.6, points());
            chart.add(DOT, colour, 1.0, seeds.average(Measured::best, metric).map(at));
            chart.add(PAPER, INK, 1.0, paper(seeds).map(at));
        }
        chart
    };
    let metrics = benchmark.metrics();
    Figure {
        title: benchmark.title().into(),
        legend: vec![
            (DOT, GREY, format!("{} over seeds (small dots)", benchmark.average_name())),
            (PAPER, INK, "the paper, where it prints a value".into()),
        ],
        charts: by_problem(rows).flat_map(|rows| metrics.iter().map(|metric| chart(rows, metric))).collect(),
        columns: metrics.len(),
        chart_size: (290.0, 66.0 + 18.0 * methods(rows).len() as f64),
    }
}
