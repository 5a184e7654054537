//! Translates the column flags to the description of `target ~ features + (1 | group)`.

use std::collections::HashSet;

use super::description::{Description, Grouping, Input, Outcome, Terms};
use super::expression::Expression;
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::input::libsvm::{GROUP, TARGET, feature_index, feature_name};
use crate::input::messages::{Messages, listed, quoted};
use crate::input::names::Names;
use crate::input::{Header, Libsvm};

pub(super) fn describe(
    selection: &Selection,
    header: &Header,
    names: &Names,
    messages: &mut Messages,
) -> Result<Description> {
    let (target, features, group) = match header.libsvm {
        Some(libsvm) => of_libsvm(selection, header, libsvm)?,
        None => of_table(selection, header, names, messages)?,
    };
    let intercepts = |column: &str| Grouping {
        by: vec![column.to_owned()],
        effects: Terms::main_effects(Vec::new(), true),
        correlated: true,
    };
    Ok(Description {
        outcome: Outcome { value: Expression::column(target), is_factor: true, trials: None, weights: None },
        fixed: Terms::main_effects(features, !selection.features.is_empty()),
        offsets: Vec::new(),
        groups: group.into_iter().map(intercepts).collect(),
    })
}

/// The target, the features and the group.
type Parts<'a> = (&'a str, Vec<Input>, Option<&'a str>);

fn of_table<'a>(
    selection: &Selection,
    header: &'a Header,
    names: &Names,
    messages: &mut Messages,
) -> Result<Parts<'a>> {
    let (name, width) = (|j: usize| header.names[j].as_str(), header.names.len());
    if width == 1 {
        let problem = format!("only one column, {}; if there are more, set --delimiter", quoted(name(0)));
        return Err(Error::Input(format!("{} has {problem}", header.file)));
    }
    let target = selection.target.as_ref().map_or(Ok(width - 1), |name| names.find(name))?;
    let group = selection.group.as_ref().map(|name| names.find(name)).transpose()?;
    if selection.target.is_none() {
        messages.notes.push(format!("without --target, the label is the last column, {}", quoted(name(target))));
    }
    let (dropped, categorical) = (names.find_all(&selection.drop)?, names.find_all(&selection.categorical)?);
    let mut chosen = names.find_all(&selection.features)?;
    let clash =
        |j: usize, parts: &str| Err(Error::Setting(format!("column {} cannot be both {parts}", quoted(name(j)))));
    if group == Some(target) {
        return clash(target, "the label and the group");
    } else if chosen.contains(&target) {
        return clash(target, "the label and a feature");
    } else if dropped.contains(&target) {
        return clash(target, "the label and dropped");
    } else if let Some(group) = group.filter(|group| chosen.contains(group)) {
        return clash(group, "the group and a feature");
    }
    if chosen.is_empty() {
        let others = (0..width).filter(|&j| j != target && Some(j) != group && !dropped.contains(&j));
        let row_names;
        (row_names, chosen) = others.partition::<Vec<_>, _>(|j| header.row_names.contains(j));
        let skipped = row_names.iter().map(|j| format!("skipped column {}, which has no name, as row numbers", j + 1));
        messages.notes.extend(skipped);
    }
    let mut seen = HashSet::new();
    chosen.retain(|j| seen.insert(*j) && !dropped.contains(j));
    let input = |j: usize| match categorical.contains(&j) {
        true => Input::Factor { column: name(j).to_owned(), baseline: None },
        false => Input::Column(name(j).to_owned()),
    };
    Ok((name(target), chosen.into_iter().map(input).collect(), group.map(name)))
}

fn of_libsvm(selection: &Selection, header: &Header, libsvm: &Libsvm) -> Result<Parts<'static>> {
    let (file, is_group) = (header.file, |name: &String| name.eq_ignore_ascii_case(GROUP));
    let refuse = |problem: &str| Err(Error::Setting(format!("{file} is a LIBSVM file, {problem}")));
    if selection.target.as_ref().is_some_and(|name| !name.eq_ignore_ascii_case(TARGET)) {
        return refuse("whose label starts each line: leave out --target");
    } else if selection.group.as_ref().is_some_and(|name| !is_group(name)) {
        return refuse("whose groups are given by qid: on each line: leave out --group");
    } else if !selection.categorical.is_empty() {
        return refuse("whose features are all numbers: leave out --categorical");
    }
    let indices = |names: &[String]| -> Result<HashSet<u32>> {
        let find = |name: &String| {
            feature_index(name).filter(|index| libsvm.indices.binary_search(index).is_ok()).ok_or_else(|| {
                let known = listed(libsvm.indices.iter().map(|&index| feature_name(index)));
                Error::Input(format!("{file} has no feature {}; its features are {known}", quoted(name)))
            })
        };
        names.iter().filter(|name| !is_group(name)).map(find).collect()
    };
    let (chosen, dropped) = (indices(&selection.features)?, indices(&selection.drop)?);
    let has_groups = header.names.last().is_some_and(is_group);
    if selection.group.is_some() && !has_groups {
        return Err(no_groups(file));
    }
    let uses = |index: &&u32| (selection.features.is_empty() || chosen.contains(index)) && !dropped.contains(index);
    let features = libsvm.indices.iter().filter(uses).map(|&index| Input::Column(feature_name(index))).collect();
    let uses_groups = selection.group.is_some() || (has_groups && !selection.drop.iter().any(is_group));
    Ok((TARGET, features, uses_groups.then_some(GROUP)))
}

pub(super) fn no_groups(file: &str) -> Error {
    Error::Input(format!("{file} has no qid: on any line, and the model needs each row's group"))
}
