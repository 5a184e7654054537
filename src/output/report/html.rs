//! Builds the page. Every method but `markup` takes plain text, and escapes it.

use crate::output::printable;
use crate::plot::{Chart, Colour};

const STYLE: &str = include_str!("style.css");
/// Should a name ever pass unescaped, it still could not run or fetch anything.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

const UNFOLDED_ROWS: usize = 30;

#[derive(Default)]
pub(super) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escaped(title);
        Self(format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · mrsvgd-gpu</title>
<style>
{STYLE}</style>
</head>
<body>
<main>
<h1>{title}</h1>
"#
        ))
    }

    /// Adds HTML as it is.
    pub fn markup(&mut self, html: &str) {
        self.0.push_str(html);
        self.0.push('\n');
    }

    pub fn section(&mut self, heading: &str) {
        self.markup(&format!("<h2>{}</h2>", escaped(heading)));
    }

    pub fn subsection(&mut self, heading: &str) {
        self.markup(&format!("<h3>{}</h3>", escaped(heading)));
    }

    /// A part of so many `rows` that the reader can fold away. A long one starts folded.
    pub fn folding(&mut self, heading: &str, rows: usize, fill: impl FnOnce(&mut Self)) {
        let open = if rows <= UNFOLDED_ROWS { " open" } else { "" };
        self.markup(&format!("<details{open}><summary>{}</summary>", escaped(heading)));
        fill(self);
        self.markup("</details>");
    }

    /// For a part that needs its `heading` only when it is folded.
    pub fn folding_if_long(&mut self, heading: &str, rows: usize, fill: impl FnOnce(&mut Self)) {
        if rows > UNFOLDED_ROWS { self.folding(heading, rows, fill) } else { fill(self) }
    }

    /// `class` is one of the style sheet's.
    pub fn list(&mut self, class: &'static str, items: &[impl AsRef<str>]) {
        let items = items.iter().map(|item| format!("<li>{}</li>", escaped(item.as_ref())));
        self.element("ul", class, items.collect());
    }

    pub fn facts<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, String)>) {
        let facts =
            facts.into_iter().map(|(name, fact)| format!("<dt>{}</dt><dd>{}</dd>", escaped(name), escaped(&fact)));
        self.element("dl", "facts", facts.collect());
    }

    /// Adds nothing without `content`, which is HTML.
    fn element(&mut self, tag: &str, class: &str, content: String) {
        if !content.is_empty() {
            self.markup(&format!(r#"<{tag} class="{class}">{content}</{tag}>"#));
        }
    }

    pub fn paragraph(&mut self, text: &str) {
        self.markup(&format!("<p>{}</p>", escaped(text)));
    }

    pub fn table<const N: usize>(&mut self, headings: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
        let headings = headings.map(|heading| format!("<th>{}</th>", escaped(heading)));
        self.markup(&format!("<table><thead><tr>{}</tr></thead><tbody>", headings.concat()));
        for row in rows {
            self.markup(&format!("<tr>{}</tr>", row.map(|cell| format!("<td>{}</td>", escaped(&cell))).concat()));
        }
        self.markup("</tbody></table>");
    }

    /// A row of large figures, each with its name and a line on what it means.
    pub fn tiles<'a>(&mut self, tiles: impl IntoIterator<Item = (&'a str, String, &'a str)>) {
        let tile = |(name, value, meaning): (&str, String, &str)| {
            let [name, value, meaning] = [name, &value, meaning].map(escaped);
            format!("<div><dt>{name}</dt><dd><b>{value}</b>{meaning}</dd></div>")
        };
        self.element("dl", "tiles", tiles.into_iter().map(tile).collect());
    }

    pub fn legend<'a>(&mut self, entries: impl IntoIterator<Item = (&'a str, Colour)>) {
        let entry = |(name, Colour(r, g, b))| {
            format!(r#"<li><i style="background:rgb({r},{g},{b})"></i>{}</li>"#, escaped(name))
        };
        self.markup(&format!(r#"<ul class="legend">{}</ul>"#, entries.into_iter().map(entry).collect::<String>()));
    }

    pub fn figure(&mut self, chart: Chart, size: (f64, f64), caption: &str) {
        self.markup(&format!(
            "<figure>{}<figcaption>{}</figcaption></figure>",
            chart.inline_svg(size),
            escaped(caption)
        ));
    }

    /// The whole page, with `parts` after what it has.
    pub fn finish(mut self, parts: Vec<Self>) -> String {
        self.0.extend(parts.into_iter().map(|part| part.0));
        self.0 + "</main>\n</body>\n</html>\n"
    }
}

/// `text` as the content of an element or of a quoted attribute.
pub(super) fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    let present = entities.into_iter().filter(|&(special, _)| text.contains(special));
    present.fold(printable(text), |text, (special, entity)| text.replace(special, entity))
}
