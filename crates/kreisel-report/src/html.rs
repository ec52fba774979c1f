//! The report as one HTML file that needs no network.

use crate::{Plot, Scene, Table};
use serde::Serialize;
use std::io::{self, Write};

#[derive(Clone, Debug)]
pub struct Report {
    pub title: String,
    pub sections: Vec<Section>,
}

#[derive(Clone, Debug)]
pub struct Section {
    pub title: String,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug)]
pub enum Block {
    Heading(String),
    Text(String),
    /// A warning or a failure, set off from the rest.
    Alert(String),
    /// An equation in LaTeX, in pieces between which a line may break.
    Formula(Vec<String>),
    Table(Table),
    Plots(Vec<Plot>),
    Animation(Scene),
}

impl Report {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let title = escape(&self.title);
        write!(
            out,
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">"
        )?;
        write!(
            out,
            "<link rel=\"icon\" href=\"data:,\"><title>{title}</title><style>{}</style></head>\n<body><h1>{title}</h1>\n",
            include_str!("assets/report.css")
        )?;
        for section in &self.sections {
            writeln!(out, "<section><h2>{}</h2>", escape(&section.title))?;
            section.blocks.iter().try_for_each(|block| block.write(out))?;
            writeln!(out, "</section>")?;
        }
        writeln!(out, "<footer>Kreisel {}. SI units and radians.</footer>", env!("CARGO_PKG_VERSION"))?;
        if self.sections.iter().flat_map(|section| &section.blocks).any(|block| matches!(block, Block::Plots(_))) {
            // The second of the two scripts is MathJax, which would also typeset users' names.
            let scripts = plotly::Plot::offline_js_sources();
            out.write_all(scripts.split_inclusive("</script>").next().unwrap_or_default().as_bytes())?;
        }
        writeln!(
            out,
            "<script>{}</script><script>{}{}</script></body></html>",
            include_str!("assets/plots.js"),
            include_str!("assets/skins.js"),
            include_str!("assets/animation.js")
        )
    }
}

impl Block {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Heading(text) => writeln!(out, "<h3>{}</h3>", escape(text)),
            Self::Text(text) => writeln!(out, "<p>{}</p>", escape(text)),
            Self::Alert(text) => writeln!(out, "<pre class=\"alert\">{}</pre>", escape(text)),
            Self::Formula(pieces) => writeln!(
                out,
                "<div class=\"formula\">{}</div>",
                pieces.iter().map(|piece| mathml(piece)).collect::<String>()
            ),
            Self::Table(table) => {
                let row = |cells: &[String], tag: &str| {
                    cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
                };
                write!(out, "<div class=\"table\"><table><tr>{}</tr>", row(&table.header, "th"))?;
                table.rows.iter().try_for_each(|cells| write!(out, "<tr>{}</tr>", row(cells, "td")))?;
                writeln!(out, "</table></div>")
            }
            Self::Plots(plots) => {
                write!(out, "<div class=\"plots\">")?;
                plots.iter().try_for_each(|plot| write_data(out, "plot", plot))?;
                writeln!(out, "</div>")
            }
            Self::Animation(scene) => write_data(out, "animation", scene),
        }
    }
}

/// An element for the scripts to draw in, holding its data.
fn write_data(out: &mut dyn Write, class: &str, data: &impl Serialize) -> io::Result<()> {
    let json = serde_json::to_string(data)?.replace('<', "\\u003c");
    writeln!(out, "<div class=\"{class}\"><script type=\"application/json\">{json}</script></div>")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn mathml(latex: &str) -> String {
    let (storage, latex, mut typeset) = (
        pulldown_latex::Storage::new(),
        format!("\\displaystyle {}", latex.trim_start_matches("\\quad")),
        String::new(),
    );
    let written =
        pulldown_latex::push_mathml(&mut typeset, pulldown_latex::Parser::new(&latex, &storage), Default::default());
    written.map_or_else(|_| escape(&latex), |()| typeset)
}
