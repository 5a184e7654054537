//! Workbooks with merged and stray cells, and their size.

use std::io::Write;

use super::*;
use crate::error::Error;

/// An xlsx file of a CSV text without quotes, further `cells` by their address, and `merged` regions.
fn workbook(table: &str, cells: &[(&str, &str)], merged: &[String]) -> Vec<u8> {
    let cell = |place: &str, value: &str| match value.parse::<f64>() {
        _ if value.is_empty() => String::new(),
        Ok(_) => format!("<c r=\"{place}\"><v>{value}</v></c>"),
        Err(_) => format!("<c r=\"{place}\" t=\"inlineStr\"><is><t>{value}</t></is></c>"),
    };
    let row = |(i, line): (usize, &str)| {
        ('A'..).zip(line.split(',')).map(|(j, value)| cell(&format!("{j}{i}"), value)).collect()
    };
    let rows = (1..).zip(table.lines()).map(row).chain(cells.iter().map(|(place, value)| cell(place, value)));
    let rows: String = rows.map(|cells: String| format!("<row>{cells}</row>")).collect();
    let merged: String = merged.iter().map(|region| format!("<mergeCell ref=\"{region}\"/>")).collect();
    const LINK: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let links = |kind: &str, target: &str| {
        format!("<Relationships><Relationship Id=\"rId1\" Type=\"{LINK}/{kind}\" Target=\"{target}\"/></Relationships>")
    };
    // Written as a stream, with each size after its entry.
    let mut archive = zip::ZipWriter::new_stream(Vec::new());
    for (name, content) in [
        ("_rels/.rels", links("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", links("worksheet", "worksheets/sheet1.xml")),
        (
            "xl/workbook.xml",
            format!(
                "<workbook xmlns:r=\"{LINK}\"><sheets><sheet name=\"Data\" sheetId=\"1\" r:id=\"rId1\"/></sheets></workbook>"
            ),
        ),
        (
            "xl/worksheets/sheet1.xml",
            format!("<worksheet><sheetData>{rows}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"),
        ),
    ] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_merged_cell_counts_in_each_of_its_rows() {
    let sparse = changed(0, |i, site| if i % 40 == 0 { site.to_owned() } else { String::new() });
    let regions: Vec<String> = (0..6).map(|k| format!("A{}:A{}", 40 * k + 2, 40 * k + 41)).collect();
    same_as_clean(workbook(&sparse, &[], &regions), &["6 merged cells"]);
    same_as_clean(workbook(&format!("A title\n{}", clinic()), &[], &["A1:E1".into()]), &["A title"]);
    assert_eq!(read(workbook(&sparse, &[], &[]), "--categorical site").train.len(), 6);
}

#[test]
fn a_stray_cell_is_named_and_ignored() {
    for place in ["XFD1048576", "B90000", "H3"] {
        same_as_clean(workbook(&clinic(), &[(place, "7")], &[]), &["1 cell", place]);
    }
    assert_eq!(read(workbook(&clinic(), &[("XFD1048576", " ")], &[]), "").train, read(clinic(), "").train);
}

#[test]
fn the_size_of_a_streamed_archive_is_taken_from_its_directory() {
    let mut archive = zip::ZipWriter::new_stream(Vec::new());
    (0..5000).for_each(|k| archive.start_file(k, zip::write::SimpleFileOptions::default()).unwrap());
    let mut bytes = archive.finish().unwrap().into_inner();
    // Each entry of the directory now claims to unpack to 4 GB.
    for at in memchr::memmem::find_iter(&bytes.clone(), b"PK\x01\x02") {
        bytes[at + 24..at + 28].copy_from_slice(&4_000_000_000_u32.to_le_bytes());
    }
    let Err(Error::TooLarge(message)) = try_read(bytes, "") else { panic!("not refused as too large") };
    mentions(&[message], &["60.0 TB"]);
}
