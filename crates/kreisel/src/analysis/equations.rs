//! `equations` as an analysis.

use super::{Analysis, Content, Control, Plan, Results};
use crate::file::analysis_keys::FORMS;
use crate::file::document::{Item, Value};
use crate::output::Files;
use crate::{Equations, Form, Format, Model, Request, Result};
use kreisel_report::Block;
use std::io::Write;

impl Analysis {
    /// What an analysis of the type `equations` asks for.
    pub fn request(&self) -> Result<Request> {
        let flag = |key| self.get(key).map_or(Ok(false), Item::flag);
        let forms = self.get("forms").map(Item::list).transpose()?.unwrap_or_default();
        Ok(Request {
            forms: forms.iter().map(|form| Ok(Form::ALL[form.choice(FORMS)?])).collect::<Result<_>>()?,
            jacobians: flag("jacobians")?,
            reactions: flag("reactions")?,
            linearize_at: self.get("linearize_at").map(assignments).transpose()?,
            cases: self
                .item
                .entries("cases")?
                .map(|(name, case)| Ok((name.to_owned(), assignments(case)?)))
                .collect::<Result<_>>()?,
        })
    }
}

fn assignments(table: &Item) -> Result<Vec<(String, String)>> {
    let text = |item: &Item| {
        if let Value::Number(number) = item.value { Ok(format!("{number:?}")) } else { item.text().map(str::to_owned) }
    };
    table.table()?.iter().map(|(name, item)| Ok((name.clone(), text(item)?))).collect()
}

impl Plan for Request {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        model.equations(self).map(Results::from)
    }
}

impl From<Equations> for Results {
    fn from(equations: Equations) -> Self {
        let (title, warnings) = (equations.title.clone(), equations.warnings().to_vec());
        Self::new(&title, equations, warnings)
    }
}

impl Content for Equations {
    fn title(&self) -> &'static str {
        "Equations"
    }

    fn json(&self) -> serde_json::Value {
        self.to_json()
    }

    fn overview(&self) -> Vec<Block> {
        Vec::new()
    }

    fn details(&self) -> Vec<Block> {
        self.report_sections()
            .into_iter()
            .flat_map(|section| [Block::Heading(section.title)].into_iter().chain(section.blocks))
            .collect()
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        let mut formats = Format::ALL.into_iter().filter(|format| format.0 != Format::Json);
        formats.try_for_each(|(format, _, extension)| {
            files.add(extension, |file| file.write_all(self.print(format).as_bytes()))
        })
    }

    fn text(&self) -> String {
        self.print(Format::Text)
    }
}
